import type { Block } from './types';

export const NO_BLOCKS: readonly Block[] = [];

/** A block's place in an async context. Each slot points to the one around it. */
export class Slot {
  /** The open blocks up to this one, and the list of the outer ones that it was made from. */
  private listed: { blocks: readonly Block[]; around: readonly Block[] } | undefined = undefined;

  constructor(
    /** `undefined` once it has closed. */
    private block: Block | undefined,
    private outer: Slot | undefined,
  ) {}

  /** The open blocks from the outermost to this one. */
  blocks(): readonly Block[] {
    this.skipClosedSlots();
    const around = this.outer === undefined ? NO_BLOCKS : this.outer.blocks();
    if (this.block === undefined) return around;
    if (this.listed?.around !== around) this.listed = { blocks: [...around, this.block], around };
    return this.listed.blocks;
  }

  /** A timer can keep a context for long, so a closed slot lets go of its block. */
  close(): void {
    this.block = undefined;
    this.listed = undefined;
    this.skipClosedSlots();
  }

  // Blocks can close in any order. Without this, overlapping ones would make an endless chain.
  private skipClosedSlots(): void {
    while (this.outer !== undefined && this.outer.block === undefined) {
      this.outer = this.outer.outer;
    }
  }
}
