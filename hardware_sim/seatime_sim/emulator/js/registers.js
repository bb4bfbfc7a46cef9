// The base of the peripherals that replace those of rp2040js.
"use strict";

// A block of registers. One with no behaviour of its own keeps what was written to it.
class Registers {
  constructor() {
    this.kept = new Map();
  }

  get(offset) {
    return this.kept.get(offset) ?? 0;
  }

  readUint32(offset) {
    return this.read(offset & 0xfff) >>> 0;
  }

  // The RP2040 has three aliases of each register, which flip, set or clear the bits given.
  writeUint32Atomic(offset, bits, alias) {
    const old = this.get(offset);
    const value = [bits, old ^ bits, old | bits, old & ~bits][alias] >>> 0;
    this.kept.set(offset, value);
    this.write(offset, value, bits);
  }

  read(offset) {
    return this.get(offset);
  }

  // `bits` is the word on the bus, for the registers in which a 1 clears a flag.
  write(offset, value, bits) {}
}

module.exports = { Registers };
