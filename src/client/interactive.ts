import { createInterface } from 'node:readline';
import chalk from 'chalk';
import { printable } from '../display/printable.js';
import { textToBytes } from '../protocol/bytes.js';
import { Conversation } from './conversation.js';
import { readableLines, textLines } from './format-reply.js';
import { complete } from './help.js';
import { addToHistory, HISTORY_LINES, holdsPassword, loadHistory } from './history.js';
import { LinkError, type Target } from './server-link.js';

function print(lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** The prompt. It outlives a lost connection, and rejects with LinkError only if the first one fails. */
export async function runInteractive(target: Target, historyPath: string): Promise<void> {
  const conversation = new Conversation(target, {
    showReply: (reply, command) =>
      print(command === 'INFO' && typeof reply === 'string' ? textLines(reply) : readableLines(reply)),
    showText: print,
  });
  await conversation.connect();
  print([chalk.dim(`Connected to ${printable(target.address)}. HELP lists the commands, QUIT leaves.`)]);

  const terminal = createInterface({
    input: process.stdin,
    output: process.stdout,
    completer: complete,
    history: loadHistory(historyPath),
    historySize: HISTORY_LINES,
  });
  let isWaiting = false;
  let isClosed = false;

  function prompt(): void {
    terminal.setPrompt(`${printable(target.address)}${conversation.isInTransaction ? '(MULTI)' : ''}> `);
    if (!isClosed) terminal.prompt();
  }

  /** False when it is time to leave. */
  async function handle(line: string): Promise<boolean> {
    if (conversation.isLost) {
      print([chalk.dim(`The connection was lost${conversation.isInTransaction ? '' : '; connecting again'}.`)]);
      conversation.disconnect();
    }
    try {
      return await conversation.handle(textToBytes(line));
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      print([chalk.red(printable(error.message))]);
      conversation.disconnect();
      return true;
    }
  }

  terminal.on('close', () => {
    isClosed = true;
  });
  terminal.on('history', (history: string[]) => holdsPassword(history[0] ?? '') && history.shift());
  // Ctrl+C gives up a wait or a subscription, else clears the line, else leaves.
  terminal.on('SIGINT', () => {
    if (isWaiting) conversation.disconnect();
    else if (terminal.line === '') terminal.close();
    else for (const name of ['e', 'u']) terminal.write(null, { ctrl: true, name });
  });

  prompt();
  for await (const line of terminal) {
    addToHistory(historyPath, line);
    isWaiting = true;
    if (!(await handle(line))) break;
    isWaiting = false;
    prompt();
  }
  if (isClosed) print(['']);
  terminal.close();
  conversation.disconnect();
}
