// Asks the service for the newest state, again and again, and holds what it has been told.

const PERIOD_MS = 200;
const HIDDEN_PERIOD_MS = 10_000; // enough to keep the models' history going
const RETRY_MS = 1000;
const DEADLINE_MS = 5000;

export class Connection {
  parts = {};
  answer = null;
  lost = false;
  #tags = {};
  #heardAt = 0;
  #hurried = false;
  #wake = () => {};

  // The service's clock, since the browser's may be wrong.
  get now() {
    return this.answer.now + performance.now() - this.#heardAt;
  }

  hurry() {
    this.#hurried = true;
    this.#wake();
  }

  async run(question, onChange) {
    for (;;) {
      const began = performance.now();
      this.#hurried = false;
      await this.#ask(question());
      onChange();
      const period = document.hidden ? HIDDEN_PERIOD_MS : this.lost ? RETRY_MS : PERIOD_MS;
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, this.#hurried ? 0 : began + period - performance.now());
      });
    }
  }

  async #ask(question) {
    const query = new URLSearchParams({ ...question, have: Object.values(this.#tags).join(".") });
    try {
      const response = await fetch(`live?${query}`, { signal: AbortSignal.timeout(DEADLINE_MS) });
      if (!response.ok) throw new Error(response.statusText);
      this.answer = await response.json();
    } catch {
      this.lost = true;
      return;
    }
    this.lost = false;
    this.#heardAt = performance.now();
    const { tags, parts } = this.answer.feed;
    if (!tags) return;
    // A part with no tag is still to come. What is held in its place may be of another book.
    this.parts = Object.fromEntries(
      Object.keys(tags).map((name) => [name, name in parts ? parts[name] : this.parts[name]]),
    );
    this.#tags = tags;
  }
}
