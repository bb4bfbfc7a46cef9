// The I2C controller, as far as the Pico SDK's blocking transfers use it, with a DS3231 on its bus.
"use strict";

const { Registers } = require("./registers.js");

const [TAR, DATA, HIGH_COUNT, LOW_COUNT, RAW_INTR] = [4, 0x10, 0x1c, 0x20, 0x34];
const [CLEAR_ABORT, CLEAR_STOP, RX_LEVEL, ABORT_SOURCE] = [0x54, 0x60, 0x78, 0x80];
const [READ, STOP, RESTART] = [0x100, 0x200, 0x400]; // in a command
const [TX_EMPTY, ABORTED, STOPPED] = [0x10, 0x40, 0x200];
const [NO_ACKNOWLEDGE, ARBITRATION_LOST] = [1, 1 << 12];
const DS3231 = 0x68;

class I2c extends Registers {
  constructor(chip) {
    super();
    this.chip = chip;
    this.done = chip.clock.createAlarm(() => this.finish());
    this.reset();
  }

  reset() {
    this.kept.clear();
    this.done.cancel();
    this.received = [];
    this.written = []; // in this transfer: the register's number, then its bytes
    this.open = false;
    this.flags = TX_EMPTY;
    this.cause = this.pointer = 0;
  }

  begin(command) {
    const { chip } = this;
    const byteNs = (9e9 * (this.get(HIGH_COUNT) + this.get(LOW_COUNT))) / chip.mcu.clkSys;
    this.command = command;
    this.addresses = !this.open || command & RESTART;
    if (this.addresses && command & READ) this.latched = chip.ask("read_clock");
    this.flags &= ~TX_EMPTY;
    this.done.schedule(byteNs * (this.addresses ? 2 : 1));
  }

  finish() {
    const { chip, command, written } = this;
    this.flags |= TX_EMPTY;
    if (!chip.inputs.sda) this.cause = ARBITRATION_LOST;
    else if (!chip.inputs.clockAnswers || this.get(TAR) !== DS3231) this.cause = NO_ACKNOWLEDGE;
    if (this.addresses) written.length = 0;
    if (this.cause) this.flags |= ABORTED;
    else if (command & READ) this.received.push(this.latched[this.pointer++ % this.latched.length]);
    else if (written.push(command & 255) === 1) this.pointer = written[0];
    else if (written.length === 2) this.firstByteAt = chip.clock.nanos;
    this.open = !this.cause && !(command & STOP);
    if (this.open) return;
    this.flags |= STOPPED;
    if (written.length < 2 || this.cause) return;
    chip.ask("write_clock", this.firstByteAt, written);
    chip.rewire();
  }

  read(offset) {
    switch (offset) {
      case DATA: return this.received.shift() ?? 0;
      case RAW_INTR: return this.flags;
      case RX_LEVEL: return this.received.length;
      case ABORT_SOURCE: return this.cause;
      case CLEAR_STOP:
        this.flags &= ~STOPPED;
        return 0;
      case CLEAR_ABORT: {
        const aborted = this.cause ? 1 : 0;
        this.flags &= ~ABORTED;
        this.cause = 0;
        return aborted;
      }
      default: return this.get(offset);
    }
  }

  write(offset, value) {
    if (offset === DATA) this.begin(value);
  }
}

module.exports = { I2c };
