// The USB controller in device mode, and the computer at the other end of the cable.
//
// As on a Pico, the controller never learns that the cable has gone. It only sees the bus fall idle.
"use strict";

const { Registers } = require("./registers.js");

const [FRAME, SIE_CTRL, SIE_STATUS, BUFFERS, ABORT, ABORT_DONE] = [0x48, 0x4c, 0x50, 0x58, 0x60, 0x64];
const [INTR, INTE, INTS] = [0x8c, 0x90, 0x98];
const PULL_UP = 1 << 16;
const [SUSPENDED, SETUP, BUS_RESET] = [1 << 4, 1 << 17, 1 << 19]; // in SIE_STATUS
const IRQ_OF = [[SUSPENDED, 1 << 14], [SETUP, 1 << 16], [BUS_RESET, 1 << 12]];
const [IRQ_BUFFERS, IRQ_FRAME] = [1 << 4, 1 << 17];
const [LENGTH, AVAILABLE, FULL, DOUBLE] = [0x3ff, 1 << 10, 1 << 15, 1 << 30];
const IRQ = 5;
const [CONTROL_IN, SERIAL_IN, SERIAL_OUT] = [0, 4, 5]; // twice the endpoint, plus 1 for OUT
const REQUESTS = [
  [0x00, 0x05, 1, 0, 0, 0, 0, 0], // SET_ADDRESS
  [0x00, 0x09, 1, 0, 0, 0, 0, 0], // SET_CONFIGURATION
  [0x21, 0x22, 3, 0, 0, 0, 0, 0], // SET_CONTROL_LINE_STATE: the port is open
];
const [DEBOUNCE_NS, RESET_NS, IDLE_NS, FRAME_NS, PACKET_NS] = [100e6, 20e6, 3e6, 1e6, 60e3];

class Usb extends Registers {
  constructor(chip) {
    super();
    this.chip = chip;
    this.memory = chip.mcu.usbDPRAMView;
    this.status = this.buffers = this.frameIrq = 0;
    this.toBoard = Buffer.alloc(0);
    this.attached = false;
    this.step = -1; // the request that waits for its answer; past the last, the port is open
    const { clock } = chip;
    this.packet = clock.createAlarm(() => this.exchange());
    this.frame = clock.createAlarm(() => this.startFrame());
    this.timer = clock.createAlarm(() => this.next());
  }

  later(ns, action) {
    this.next = action;
    this.timer.schedule(ns);
  }

  // Call when the cable or the board's pull-up may have changed.
  update() {
    const attached = this.chip.inputs.usb && (this.get(SIE_CTRL) & PULL_UP) !== 0;
    if (attached !== this.attached) {
      this.attached = attached;
      this.step = -1;
      if (attached) this.later(DEBOUNCE_NS, () => this.enumerate());
      else this.later(IDLE_NS, () => this.signal(SUSPENDED));
    }
    this.DPRAMUpdated(0x80);
  }

  enumerate() {
    if (!this.chip.usbClockRuns()) return; // the computer gives up on a board that does not answer
    this.signal(BUS_RESET);
    this.later(RESET_NS, () => this.request(0));
  }

  request(step) {
    this.step = step;
    if (step === REQUESTS.length) return this.exchange();
    this.chip.mcu.usbDPRAM.set(REQUESTS[step]);
    this.signal(SETUP);
  }

  send(data) {
    this.toBoard = Buffer.concat([this.toBoard, data]);
    this.DPRAMUpdated(0x80);
  }

  DPRAMUpdated(offset) {
    if (offset >= 0x80 && offset < 0x100) this.packet.schedule(PACKET_NS);
  }

  exchange() {
    if (this.step < 0 || !this.chip.usbClockRuns()) return;
    const { step, chip } = this;
    if (step < REQUESTS.length) {
      if (this.transfer(CONTROL_IN, () => 0)) this.later(FRAME_NS, () => this.request(step + 1));
      return;
    }
    if (!chip.inputs.usbStalled) this.transfer(SERIAL_IN, (room) => chip.print(room));
    if (this.toBoard.length) {
      this.transfer(SERIAL_OUT, (room) => {
        const count = this.toBoard.copy(room);
        this.toBoard = this.toBoard.subarray(count);
        return count;
      });
    }
  }

  // Hand each buffer that the board has made available to `move`, which returns the bytes moved.
  transfer(index, move) {
    const { memory } = this;
    const endpoint = index < 2 ? 0x100 : memory.getUint32(4 * index, true);
    let moved = false;
    for (let half = 0; half < (endpoint & DOUBLE ? 2 : 1); half++) {
      const at = 0x80 + 4 * index + 2 * half;
      const control = memory.getUint16(at, true);
      if (!(control & AVAILABLE)) break;
      const start = (endpoint & 0xffc0) + 64 * half;
      const count = move(this.chip.mcu.usbDPRAM.subarray(start, start + (control & LENGTH)));
      const filled = index & 1 ? FULL : 0;
      memory.setUint16(at, (control & ~(LENGTH | AVAILABLE | FULL)) | filled | count, true);
      moved = true;
    }
    if (moved) this.buffers |= 1 << index;
    this.signal(0);
    return moved;
  }

  // Frames are made only while the board asks to hear of them.
  startFrame() {
    if (this.step >= 0 && this.get(INTE) & IRQ_FRAME) this.frameIrq = IRQ_FRAME;
    this.signal(0);
  }

  signal(status) {
    this.status |= status;
    this.chip.mcu.setInterrupt(IRQ, this.read(INTS));
    if (this.step >= 0 && this.get(INTE) & IRQ_FRAME) {
      this.frame.schedule(FRAME_NS - ((this.chip.clock.nanos + 100) % FRAME_NS) + 100);
    }
  }

  read(offset) {
    switch (offset) {
      case FRAME:
        this.frameIrq = 0;
        this.signal(0);
        return Math.floor(this.chip.clock.nanos / FRAME_NS) % 2048;
      case SIE_STATUS: return this.status;
      case BUFFERS: return this.buffers;
      case ABORT_DONE: return this.get(ABORT);
      case INTR: {
        const others = this.frameIrq | (this.buffers ? IRQ_BUFFERS : 0);
        return IRQ_OF.reduce((all, [flag, irq]) => all | (this.status & flag ? irq : 0), others);
      }
      case INTS: return this.read(INTR) & this.get(INTE);
      default: return this.get(offset);
    }
  }

  write(offset, value, bits) {
    if (offset === SIE_STATUS) this.status &= ~bits;
    if (offset === BUFFERS) this.buffers &= ~bits;
    if (offset === SIE_CTRL) this.update();
    this.signal(0);
  }
}

module.exports = { Usb };
