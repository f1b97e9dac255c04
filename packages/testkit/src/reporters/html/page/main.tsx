import './styles/theme.css';
import './styles/layout.css';
import './styles/graph.css';
import './styles/timeline.css';
import './styles/stage.css';
import './styles/console.css';
import { render } from 'preact';
import type { ReportData } from '../report-data.ts';
import { App } from './app.tsx';

const data = JSON.parse(document.getElementById('report')?.textContent ?? '') as ReportData;
document.title = `${data.title} · testkit`;
render(<App data={data} />, document.body.appendChild(document.createElement('div')));
