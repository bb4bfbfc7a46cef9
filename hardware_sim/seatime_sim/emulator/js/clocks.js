// The PLLs, the timer and the watchdog. Offsets and bits are from the RP2040 data sheet.
"use strict";

const { Registers } = require("./registers.js");

const LOCK_NS = 50e3;
const CYCLES_PER_TICK = 12;
const PLL = { CS: 0, PWR: 4, LOCK: 1 << 31, VCO_OFF: 0x21, OUTPUT_OFF: 0x08 };
const TIMER = { HR: 8, LR: 0xc, ALARM0: 0x10, ARMED: 0x20, RAWH: 0x24, RAWL: 0x28 };
const TIMER_IRQ = { R: 0x34, E: 0x38, F: 0x3c, S: 0x40 };
const WATCHDOG = { CTRL: 0, LOAD: 4, REASON: 8, ENABLE: 1 << 30, TRIGGER: 1 << 31 };

// Make a PLL of rp2040js, which is always locked, take time to lock after it is powered.
function slowToLock(pll, clock) {
  const read = pll.readUint32.bind(pll);
  const write = pll.writeUint32.bind(pll);
  let lockedAt = Infinity;
  pll.readUint32 = (offset) =>
    offset === PLL.CS && clock.nanos < lockedAt ? read(offset) & ~PLL.LOCK : read(offset);
  pll.writeUint32 = (offset, value) => {
    write(offset, value);
    lockedAt = pll.pwr & PLL.VCO_OFF ? Infinity : Math.min(lockedAt, clock.nanos + LOCK_NS);
  };
  pll.powered = () => !(pll.pwr & PLL.VCO_OFF);
  pll.running = () => clock.nanos >= lockedAt && !(pll.pwr & PLL.OUTPUT_OFF);
}

// It counts clk_ref, and so runs slow while that comes from the ring oscillator.
class Timer extends Registers {
  constructor(mcu) {
    super();
    this.mcu = mcu;
    this.since = this.counted = this.perNs = this.high = this.raised = 0;
    this.targets = [null, null, null, null];
    this.alarms = this.targets.map((_, i) => mcu.clock.createAlarm(() => this.fire(i)));
    this.follow();
  }

  micros() {
    return this.counted + (this.mcu.clock.nanos - this.since) * this.perNs;
  }

  // Call when clk_ref may have changed.
  follow() {
    const perNs = this.mcu.clocks.refFreq / CYCLES_PER_TICK / 1e9;
    if (perNs === this.perNs) return;
    this.counted = this.micros();
    this.since = this.mcu.clock.nanos;
    this.perNs = perNs;
    this.targets.forEach((_, i) => this.schedule(i));
  }

  schedule(i) {
    if (this.targets[i] === null) this.alarms[i].cancel();
    else this.alarms[i].schedule(Math.max(0, (this.targets[i] - this.micros()) / this.perNs) + 20);
  }

  fire(i) {
    this.targets[i] = null;
    this.raised |= 1 << i;
    this.signal();
  }

  signal() {
    const status = this.read(TIMER_IRQ.S);
    for (let i = 0; i < 4; i++) this.mcu.setInterrupt(i, (status >> i) & 1);
  }

  read(offset) {
    const now = Math.floor(this.micros());
    switch (offset) {
      case TIMER.RAWL: return now;
      case TIMER.RAWH: return Math.floor(now / 2 ** 32);
      case TIMER.LR:
        this.high = Math.floor(now / 2 ** 32);
        return now;
      case TIMER.HR: return this.high;
      case TIMER.ARMED: return this.targets.reduce((bits, at, i) => bits | ((at !== null) << i), 0);
      case TIMER_IRQ.R: return this.raised;
      case TIMER_IRQ.S: return (this.raised & this.get(TIMER_IRQ.E)) | this.get(TIMER_IRQ.F);
      default: return this.get(offset);
    }
  }

  write(offset, value, bits) {
    if (offset >= TIMER.ALARM0 && offset < TIMER.ARMED) {
      const i = (offset - TIMER.ALARM0) >> 2;
      const now = Math.floor(this.micros());
      this.targets[i] = now + ((value - now) >>> 0);
      this.schedule(i);
    } else if (offset === TIMER.ARMED) {
      for (let i = 0; i < 4; i++) {
        if (bits & (1 << i)) this.targets[i] = null;
        this.schedule(i);
      }
    } else if (offset === TIMER_IRQ.R) this.raised &= ~bits;
    this.signal();
  }
}

// It counts down twice in each microsecond (erratum RP2040-E1).
class Watchdog extends Registers {
  constructor(clock, causedReset, bite) {
    super();
    this.kept.set(WATCHDOG.REASON, causedReset ? 1 : 0);
    this.alarm = clock.createAlarm(bite);
  }

  write(offset) {
    if (offset !== WATCHDOG.CTRL && offset !== WATCHDOG.LOAD) return;
    const control = this.get(WATCHDOG.CTRL);
    if (control & WATCHDOG.TRIGGER) this.alarm.schedule(0);
    else if (control & WATCHDOG.ENABLE) this.alarm.schedule(this.get(WATCHDOG.LOAD) * 500);
    else this.alarm.cancel();
  }
}

module.exports = { slowToLock, Timer, Watchdog };
