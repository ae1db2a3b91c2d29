import type { ByteString } from "./byte_string.ts";

/** A node stands for a prefix of some pattern. This one is the empty prefix. */
export const ROOT = 1;
export const NO_MATCH = -1;
const NO_NODE = 0;

// The fields of a node. The sorted patterns from FIRST up to LIMIT start with its prefix.
const FIRST = 0;
const LIMIT = 1;
const DEPTH = 2;
/** The node of the longest proper suffix that is also a prefix. */
const FALLBACK = 3;
/** The longest pattern that the prefix ends with. */
const MATCH = 4;
const CHILD = 5;
const SIBLING = 6;
const FIELDS = 7;

/**
 * An Aho-Corasick automaton whose nodes are made when the input first reaches them, so a pattern
 * that never appears costs nothing. Every fallback of an existing node exists too.
 */
export class Automaton {
  readonly #patterns: readonly ByteString[];
  #nodes = new Int32Array(256 * FIELDS);
  #count = ROOT + 1;
  /** By byte. Most steps end at the root, whose list of children is the longest. */
  readonly #rootChildren = new Int32Array(256);

  /** `patterns` are sorted, distinct and not empty. */
  constructor(patterns: readonly ByteString[]) {
    this.#patterns = patterns;
    this.#nodes[ROOT * FIELDS + LIMIT] = patterns.length;
    this.#nodes[ROOT * FIELDS + MATCH] = NO_MATCH;
  }

  step(from: number, byte: number): number {
    let target = ROOT;
    let parents: number[] | undefined;
    for (let node = from; node !== NO_NODE; node = this.#field(node, FALLBACK)) {
      const child = this.#existingChild(node, byte);
      if (child !== NO_NODE) {
        target = child;
        break;
      }
      if (this.#continuesWith(node, byte)) (parents ??= []).push(node);
    }
    // Shallowest first: each new node is the fallback of the next.
    while (parents?.length) target = this.#addChild(parents.pop()!, byte, target);
    return target;
  }

  /** The index of the longest pattern that ends here, or `NO_MATCH`. */
  match(node: number): number {
    return this.#field(node, MATCH);
  }

  depth(node: number): number {
    return this.#field(node, DEPTH);
  }

  /** The length of the longest suffix that more input could turn into a match. */
  openDepth(from: number): number {
    for (let node = from; node !== ROOT; node = this.#field(node, FALLBACK)) {
      const depth = this.depth(node);
      if (this.#patterns[this.#field(node, LIMIT) - 1].length > depth) return depth;
    }
    return 0;
  }

  #field(node: number, field: number): number {
    return this.#nodes[node * FIELDS + field];
  }

  /** -1 past the pattern's end, which is where such a pattern sorts. */
  #byteOf(pattern: number, index: number): number {
    const bytes = this.#patterns[pattern];
    return index < bytes.length ? bytes.charCodeAt(index) : -1;
  }

  #existingChild(parent: number, byte: number): number {
    if (parent === ROOT) return this.#rootChildren[byte];
    const depth = this.depth(parent);
    let child = this.#field(parent, CHILD);
    while (child !== NO_NODE && this.#byteOf(this.#field(child, FIRST), depth) !== byte) {
      child = this.#field(child, SIBLING);
    }
    return child;
  }

  /** The first of the node's patterns whose next byte is at least `byte`. */
  #lowerBound(node: number, byte: number): number {
    const depth = this.depth(node);
    let low = this.#field(node, FIRST);
    let high = this.#field(node, LIMIT);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#byteOf(middle, depth) < byte) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #continuesWith(node: number, byte: number): boolean {
    const first = this.#lowerBound(node, byte);
    return first < this.#field(node, LIMIT) && this.#byteOf(first, this.depth(node)) === byte;
  }

  #addChild(parent: number, byte: number, fallback: number): number {
    const child = this.#count++;
    if (this.#count * FIELDS > this.#nodes.length) {
      const grown = new Int32Array(this.#nodes.length * 2);
      grown.set(this.#nodes);
      this.#nodes = grown;
    }
    const nodes = this.#nodes;
    const record = child * FIELDS;
    const first = this.#lowerBound(parent, byte);
    const depth = this.depth(parent) + 1;
    nodes[record + FIRST] = first;
    nodes[record + LIMIT] = this.#lowerBound(parent, byte + 1);
    nodes[record + DEPTH] = depth;
    nodes[record + FALLBACK] = fallback;
    nodes[record + MATCH] = this.#patterns[first].length === depth ? first : this.match(fallback);
    nodes[record + SIBLING] = this.#field(parent, CHILD);
    nodes[parent * FIELDS + CHILD] = child;
    if (parent === ROOT) this.#rootChildren[byte] = child;
    return child;
  }
}
