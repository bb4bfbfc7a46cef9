// One RP2040 from its reset to the next: rp2040js, with the parts replaced that MicroPython needs.
"use strict";

const { slowToLock, Timer, Watchdog } = require("./clocks.js");
const { I2c } = require("./i2c.js");
const { setLevel, wire } = require("./pins.js");
const { Registers } = require("./registers.js");
const thumb = require("./thumb.js");
const { Uart } = require("./uart.js");
const { Usb } = require("./usb.js");

const [WFE, WFI, SEV] = [0xbf20, 0xbf30, 0xbf40];
const EXCEPTION_CYCLES = 15;
const MOST_CYCLES = 1e6;
const CLOCK_ENABLE = 1 << 11;
const SCR = 0xd10;
const SLEEP_DEEP = 4;
const REVISION_B2 = 0x20002927;

class Chip {
  // `board` is what outlasts a reset: settings, flash, inputs, counts and the line to the world.
  constructor(board, byWatchdog) {
    const { settings } = board;
    const mcu = new (require(settings.rp2040js).RP2040)();
    Object.assign(this, { board, mcu, clock: mcu.clock, inputs: board.inputs });
    this.stopped = null; // "power" or "watchdog"
    this.waiting = 0; // the instruction in which the processor waits
    this.asleep = false; // in MicroPython's lightsleep
    mcu.logger = { debug() {}, info() {}, warn() {}, error() {} };
    thumb.attach(mcu, (cycles) => this.elapse(cycles));
    mcu.bootrom.set(settings.rom);
    mcu.core.reset();
    mcu.xoscFreq = 12e6 * (1 + settings.crystalPpb / 1e9);
    board.flash.fit(this);
    this.fitClocks(byWatchdog);
    this.fitBuses();
    this.fitInterrupts();
    this.pulses = wire(this, settings.wiring);
    mcu.core.PC = 0x10000000; // the second stage of the boot
  }

  fitClocks(byWatchdog) {
    const { mcu, clock } = this;
    const { peripherals } = mcu;
    const timer = (peripherals[0x40054] = new Timer(mcu));
    peripherals[0x40058] = new Watchdog(clock, byWatchdog, () => (this.stopped = "watchdog"));
    slowToLock(mcu.pllSys, clock);
    slowToLock(mcu.pllUsb, clock);
    const update = mcu.updateClocks.bind(mcu);
    mcu.updateClocks = () => {
      update();
      timer.follow();
    };
  }

  fitBuses() {
    const { mcu, inputs, clock } = this;
    const { peripherals, adc } = mcu;
    this.usb = mcu.usbCtrl = peripherals[0x50110] = new Usb(this);
    this.uarts = [0, 1].map((number) => (peripherals[0x40034 + 4 * number] = new Uart(this, number)));
    const i2c = (peripherals[0x40044] = new I2c(this));
    const resets = (peripherals[0x4000c] = new Registers());
    resets.read = (offset) => (offset === 8 ? ~resets.get(0) : resets.get(offset));
    resets.write = (offset, held) => {
      for (const [bit, part] of [[3, i2c], [22, this.uarts[0]], [23, this.uarts[1]]]) {
        if (offset === 0 && held & (1 << bit)) part.reset();
      }
    };
    (peripherals[0x40000] = new Registers()).kept.set(0, REVISION_B2).set(4, 2); // and "silicon"
    const convert = adc.onADCRead;
    adc.onADCRead = (channel) => {
      const [code, until, codeAfter] = inputs.battery;
      adc.channelValues[0] = clock.nanos < until ? code : codeAfter;
      if (mcu.pllUsb.running() && mcu.clocks.adcCtrl & CLOCK_ENABLE) convert(channel);
    };
  }

  // `run` enters the handlers. rp2040js would do it at once, even with interrupts masked.
  fitInterrupts() {
    const { core, ppb } = this.mcu;
    core.setInterrupt = (irq, raised) => {
      if (!raised) core.pendingInterrupts &= ~(1 << irq);
      else if (!(core.pendingInterrupts & (1 << irq))) {
        core.pendingInterrupts |= 1 << irq;
        core.eventRegistered = true; // MicroPython sets SEVONPEND
      }
    };
    const [read, write] = [ppb.readUint32.bind(ppb), ppb.writeUint32.bind(ppb)];
    this.scr = 0;
    ppb.readUint32 = (offset) => (offset === SCR ? this.scr : read(offset));
    ppb.writeUint32 = (offset, value) => (offset === SCR ? (this.scr = value) : write(offset, value));
  }

  ask(name, ...values) {
    return this.board.ask(name, this.clock.nanos, ...values);
  }

  print(data) {
    this.board.printed.push(Buffer.from(data));
    return data.length;
  }

  // Take the levels of the world's steady inputs.
  take(inputs) {
    const { usbPin, sdaPin } = this.board.settings.wiring;
    Object.assign(this.inputs, inputs);
    setLevel(this.mcu.gpio[usbPin], inputs.usb);
    setLevel(this.mcu.gpio[sdaPin], inputs.sda);
    this.usb.update();
  }

  // Call when the world has changed what it will send.
  rewire() {
    for (const pulse of this.pulses ?? []) pulse.expect();
    for (const uart of this.uarts) uart.listen();
  }

  usbClockRuns() {
    return this.mcu.pllUsb.running() && (this.mcu.clocks.usbCtrl & CLOCK_ENABLE) !== 0;
  }

  elapse(cycles) {
    this.clock.tick((cycles * 1e9) / this.mcu.clkSys);
  }

  // Run until this time, and on to the next wait or at most until `latest`.
  run(until, latest) {
    const { clock, board } = this;
    const { core } = this.mcu;
    const started = clock.nanos;
    let slept = 0;
    while (!this.stopped && clock.nanos < latest) {
      const pending = core.pendingInterrupts & core.enabledInterrupts || core.pendingPendSV || core.pendingSystick;
      const alarm = clock.nextAlarm ? clock.nextAlarm.nanos : Infinity;
      if (!this.waiting) {
        if (pending && !core.PM && core.checkForInterrupts()) this.elapse(EXCEPTION_CYCLES);
        else this.execute(Math.min(MOST_CYCLES, ((alarm - clock.nanos) * this.mcu.clkSys) / 1e9) | 0);
      } else if (pending || (this.waiting === WFE && core.eventRegistered)) this.wake();
      else if (clock.nanos >= until || board.printed.length) break;
      else {
        const ns = Math.min(alarm, until) - clock.nanos;
        if (this.asleep) slept += ns;
        clock.tick(ns);
      }
    }
    board.counts.awake_s += (clock.nanos - started - slept) / 1e9;
  }

  execute(cycles) {
    const { mcu } = this;
    const { core } = mcu;
    const why = thumb.run(cycles);
    if (why === thumb.RETURNED) {
      core.BXWritePC(core.PC);
      core.PC &= ~1;
      this.elapse(EXCEPTION_CYCLES);
    } else if (why === thumb.RARE) {
      const op = mcu.readUint16(core.PC);
      if (op === WFE || op === WFI || op === SEV) {
        core.PC += 2;
        if (op === SEV) core.eventRegistered = true;
        else this.wait(op);
      } else if (!this.board.flash.serve(op)) {
        if (op >> 8 === 0xbe || op >> 8 === 0xde) throw new Error("the image stopped at a breakpoint");
        core.interruptsUpdated = false;
        this.elapse(core.executeInstruction());
      }
    }
  }

  wait(op) {
    this.waiting = op;
    this.asleep = op === WFI && (this.scr & SLEEP_DEEP) !== 0 && !this.mcu.pllSys.powered();
    if (this.asleep) this.board.counts.usb_pll_in_sleep = this.mcu.pllUsb.powered();
  }

  wake() {
    if (this.waiting === WFE) this.mcu.core.eventRegistered = false;
    if (this.asleep) this.board.counts.wakes++;
    this.waiting = 0;
    this.asleep = false;
    for (const pulse of this.pulses) pulse.wake();
  }
}

module.exports = { Chip };
