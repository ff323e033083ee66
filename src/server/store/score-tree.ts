export interface Scored {
  readonly member: string;
  readonly score: number;
}

interface TreeNode extends Scored {
  readonly priority: number;
  size: number;
  left: Tree;
  right: Tree;
}

type Tree = TreeNode | undefined;

/** Members in order of score, then of bytes: a treap whose nodes know their subtree's size, so all is O(log n). */
export class ScoreTree {
  private root: Tree = undefined;

  insert(member: string, score: number): void {
    const priority = Math.floor(Math.random() * 2 ** 30);
    this.root = insert(this.root, { member, score, priority, size: 1, left: undefined, right: undefined });
  }

  /** The member must be there with this score. */
  delete(member: string, score: number): void {
    this.root = remove(this.root as TreeNode, member, score);
  }

  /** How many members `isBefore` holds for. It must hold for a prefix of the order. */
  countWhile(isBefore: (item: Scored) => boolean): number {
    let count = 0;
    for (let node = this.root; node !== undefined; ) {
      if (isBefore(node)) {
        count += sizeOf(node.left) + 1;
        node = node.right;
      } else node = node.left;
    }
    return count;
  }

  rank(member: string, score: number): number {
    return this.countWhile((item) => precedes(item, member, score));
  }

  /** The members of rank `start` up to, but not including, `end`. */
  slice(start: number, end: number): Scored[] {
    const items: Scored[] = [];
    collect(this.root, start, end, items);
    return items;
  }
}

function precedes(item: Scored, member: string, score: number): boolean {
  return item.score < score || (item.score === score && item.member < member);
}

function sizeOf(tree: Tree): number {
  return tree === undefined ? 0 : tree.size;
}

function link(node: TreeNode, left: Tree, right: Tree): TreeNode {
  node.left = left;
  node.right = right;
  node.size = sizeOf(left) + 1 + sizeOf(right);
  return node;
}

/** Inserts as a leaf, and rotates the node up past every parent of lower priority. */
function insert(tree: Tree, node: TreeNode): TreeNode {
  if (tree === undefined) return node;
  if (precedes(tree, node.member, node.score)) {
    const right = insert(tree.right, node);
    if (right.priority <= tree.priority) return link(tree, tree.left, right);
    return link(right, link(tree, tree.left, right.left), right.right);
  }
  const left = insert(tree.left, node);
  if (left.priority <= tree.priority) return link(tree, left, tree.right);
  return link(left, left.left, link(tree, left.right, tree.right));
}

function remove(tree: TreeNode, member: string, score: number): Tree {
  if (tree.score === score && tree.member === member) return join(tree.left, tree.right);
  if (precedes(tree, member, score)) return link(tree, tree.left, remove(tree.right as TreeNode, member, score));
  return link(tree, remove(tree.left as TreeNode, member, score), tree.right);
}

function join(low: Tree, high: Tree): Tree {
  if (low === undefined || high === undefined) return low ?? high;
  if (low.priority > high.priority) return link(low, low.left, join(low.right, high));
  return link(high, join(low, high.left), high.right);
}

function collect(tree: Tree, start: number, end: number, items: Scored[]): void {
  if (tree === undefined || end <= 0 || start >= tree.size) return;
  const rank = sizeOf(tree.left);
  collect(tree.left, start, end, items);
  if (start <= rank && rank < end) items.push(tree);
  collect(tree.right, start - rank - 1, end - rank - 1, items);
}
