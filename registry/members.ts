import type { Send } from '../src/sim/workload/contract.js';

/** Members and fields are numbered from 1 to the type's largest size, so no collection can outgrow it. */
export function anyMember(send: Send, prefix = 'member'): Send {
  return send.numbered(prefix, send.between(1, send.settings.size.max));
}

/** Calls `write` for each member that a new collection starts with. */
export function eachMember(send: Send, write: (send: Send, number: number) => void): void {
  const size = send.drawSize();
  for (let number = 1; number <= size; number++) write(send, number);
}
