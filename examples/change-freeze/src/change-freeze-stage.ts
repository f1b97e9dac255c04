import { injectable, type Stage } from '@org/stage-kit';
import { CheckFreezeTask } from './check-freeze-task.ts';
import { Input, Outputs } from './schemas.ts';

@injectable()
export class ChangeFreezeStage implements Stage<Input> {
  readonly type = 'changeFreeze';
  readonly label = 'Change freeze';
  readonly description = 'Fails during a change freeze, so that the stages after it do not run.';
  readonly input = Input;
  readonly outputs = Outputs;
  readonly tasks = [CheckFreezeTask];
}
