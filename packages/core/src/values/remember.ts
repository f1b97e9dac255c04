const MAX_ENTRIES = 256;
const MAX_TEXT_LENGTH = 64;

/** Keeps the answers of a pure function, which every poll would otherwise work out anew for the same few texts. */
export function remember<Answer>(work: (text: string) => Answer): (text: string) => Answer {
  const answers = new Map<string, Answer>();
  return (text) => {
    let answer = answers.get(text);
    if (answer !== undefined) return answer;
    answer = work(text);
    if (answers.size >= MAX_ENTRIES) answers.clear();
    if (text.length <= MAX_TEXT_LENGTH) answers.set(text, answer);
    return answer;
  };
}
