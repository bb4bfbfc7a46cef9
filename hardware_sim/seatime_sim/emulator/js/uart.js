// A PL011 UART, with its FIFOs, its interrupts and the baud rate that it really has.
"use strict";

const { Registers } = require("./registers.js");

const [DR, FR, IBRD, FBRD, CR, IMSC, RIS, MIS, ICR] = [0, 0x18, 0x24, 0x28, 0x30, 0x38, 0x3c, 0x40, 0x44];
const [RECEIVED, SENT, TIMED_OUT] = [0x10, 0x20, 0x40];
const FIFO_BYTES = 32;
const LEVEL_BYTES = 4; // at which MicroPython asks for both FIFOs' interrupts
const TIMEOUT_BITS = 32;
const BAUD_TOLERANCE = 0.04;
const GARBLED = 0xf8;
const FIRST_IRQ = 20;

class Uart extends Registers {
  constructor(chip, number) {
    super();
    this.chip = chip;
    this.number = number;
    const { clock } = chip;
    this.arrival = clock.createAlarm(() => this.arrive());
    this.departure = clock.createAlarm(() => this.depart());
    this.silence = clock.createAlarm(() => this.raise(this.received.length ? TIMED_OUT : 0));
    this.reset();
  }

  reset() {
    this.kept.clear();
    [this.received, this.sending, this.sent, this.coming] = [[], [], [], []];
    for (const alarm of [this.arrival, this.departure, this.silence]) alarm.cancel();
    this.raised = 0;
    this.raise(0);
  }

  baud() {
    return (4 * this.chip.mcu.clkPeri) / (64 * this.get(IBRD) + this.get(FBRD));
  }

  carried(byte) {
    return Math.abs(this.baud() / this.peerBaud - 1) < BAUD_TOLERANCE ? byte : GARBLED;
  }

  // Ask the world what the far end will send from now on: [time, byte] for each, and for how long.
  listen() {
    if (!(this.get(CR) & 1)) return;
    [this.peerBaud, this.coming, this.knownUntil] = this.chip.ask("listen", this.number);
    this.expect();
  }

  expect() {
    const at = this.coming.length ? this.coming[0][0] : this.knownUntil;
    if (at === null) this.arrival.cancel();
    else this.arrival.schedule(Math.max(0, at - this.chip.clock.nanos));
  }

  arrive() {
    if (!this.coming.length) return this.listen();
    const [, byte] = this.coming.shift();
    this.expect();
    if (this.chip.asleep) return; // its clock is stopped
    if (this.received.length < FIFO_BYTES) this.received.push(this.carried(byte));
    this.silence.schedule((TIMEOUT_BITS * 1e9) / this.baud());
    this.raise(this.received.length === LEVEL_BYTES ? RECEIVED : 0);
  }

  depart() {
    const byte = this.sending.shift();
    this.sent.push(this.chip.asleep ? GARBLED : this.carried(byte));
    this.raise(this.sending.length === LEVEL_BYTES ? SENT : 0);
    if (this.sending.length) return this.departure.schedule(1e10 / this.baud());
    this.chip.ask("say", this.number, Buffer.from(this.sent.splice(0)).toString("hex"));
    this.chip.rewire(); // the far end may answer, or move its pulse
  }

  raise(bits) {
    this.raised |= bits;
    this.chip.mcu.setInterrupt(FIRST_IRQ + this.number, this.raised & this.get(IMSC));
  }

  read(offset) {
    const { received, sending } = this;
    switch (offset) {
      case DR: {
        const byte = received.shift() ?? 0;
        if (received.length < LEVEL_BYTES) this.raised &= ~RECEIVED;
        if (!received.length) this.raised &= ~TIMED_OUT;
        this.raise(0);
        return byte;
      }
      case FR: // busy or empty; nothing received; no room to send
        return (sending.length ? 0x08 : 0x80) | (received.length ? 0 : 0x10) | (sending.length >= FIFO_BYTES ? 0x20 : 0);
      case RIS: return this.raised;
      case MIS: return this.raised & this.get(IMSC);
      default: return this.get(offset);
    }
  }

  write(offset, value, bits) {
    if (offset === DR && this.sending.push(value & 255) === 1) this.departure.schedule(1e10 / this.baud());
    if (offset === ICR) this.raised &= ~bits;
    if (offset === CR) this.listen();
    this.raise(0);
  }
}

module.exports = { Uart };
