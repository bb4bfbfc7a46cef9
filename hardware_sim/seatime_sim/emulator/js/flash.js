// The flash chip, which is kept in a file, and the boot ROM's functions that write to it.
"use strict";

const fs = require("node:fs");
const { flushCache } = require("./thumb.js");

const BLOCK_BYTES = 4096;
const PAGE_BYTES = 256;
const [ERASE_NS, PAGE_NS] = [45e6, 0.4e6]; // typical of a Pico's W25Q16JV
const ROM_FUNCTIONS = ["RE", "RP", "FC", "IF", "EX", "CX"];
const UNDEFINED = 0xde00; // an instruction that traps; its low byte is free
const ROM_TABLE_POINTER = 0x14;
const SSI_DATA = 0x60;
const READ_UNIQUE_ID = 0x4b;

class Flash {
  constructor(path, uniqueId) {
    this.file = fs.openSync(path, "r+");
    this.bytes = fs.readFileSync(path);
    this.uniqueId = Buffer.concat([Buffer.alloc(5), Buffer.from(uniqueId, "hex")]);
    this.erases = new Uint32Array(this.bytes.length / BLOCK_BYTES);
    this.writes = 0;
    this.cutAt = -1; // the write at which the power goes
    this.torn = false;
  }

  // Put the flash in a new chip, and a trap at the start of each of the ROM's flash functions.
  fit(chip) {
    const { mcu } = chip;
    this.chip = chip;
    mcu.flash.set(this.bytes);
    this.bytes = mcu.flash.subarray(0, this.bytes.length);
    const rom = new Uint16Array(mcu.bootrom.buffer);
    for (let at = rom[ROM_TABLE_POINTER >> 1] >> 1; rom[at]; at += 2) {
      const index = ROM_FUNCTIONS.indexOf(String.fromCharCode(rom[at] & 255, rom[at] >> 8));
      if (index >= 0) rom[rom[at + 1] >> 1] = UNDEFINED | index;
    }
    const ssi = mcu.peripherals[0x18000];
    const [read, write] = [ssi.readUint32.bind(ssi), ssi.writeUint32.bind(ssi)];
    let answer = [];
    ssi.readUint32 = (offset) => (offset === SSI_DATA && answer.length ? answer.shift() : read(offset));
    ssi.writeUint32 = (offset, value) => {
      if (offset === SSI_DATA && value === READ_UNIQUE_ID) answer = [...this.uniqueId];
      write(offset, value);
    };
  }

  // If the instruction is one of those traps, do the function's work and return to its caller.
  serve(op) {
    const { chip } = this;
    const { core, sram } = chip.mcu;
    const name = (op & 0xff00) === UNDEFINED && core.PC >>> 28 === 0 && ROM_FUNCTIONS[op & 255];
    if (!name) return false;
    const [offset, second, third] = core.registers;
    for (let at = 0; name === "RE" && at < second; at += BLOCK_BYTES) {
      this.erases[(offset + at) / BLOCK_BYTES]++;
      this.store(offset + at, Buffer.alloc(BLOCK_BYTES, 255), ERASE_NS);
    }
    for (let at = 0; name === "RP" && at < third; at += PAGE_BYTES) {
      const old = this.bytes.subarray(offset + at, offset + at + PAGE_BYTES);
      this.store(offset + at, old.map((byte, i) => byte & sram[(second & 0xfffff) + at + i]), PAGE_NS);
    }
    if (name === "FC") flushCache();
    core.PC = core.LR & ~1;
    return true;
  }

  store(offset, data, durationNs) {
    const { chip } = this;
    if (chip.stopped) return;
    if (++this.writes === this.cutAt) {
      chip.stopped = "power";
      data = data.subarray(0, this.torn ? (this.writes * 97) % data.length : 0);
    }
    this.put(offset, data);
    chip.clock.tick(durationNs);
  }

  put(offset, data) {
    this.bytes.set(data, offset);
    fs.writeSync(this.file, data, 0, data.length, offset);
  }
}

module.exports = { Flash };
