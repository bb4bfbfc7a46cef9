// The wires between the chip and the world: pulses in, and the outputs that the world watches.
"use strict";

const [EDGE_LOW, EDGE_HIGH] = [4, 8];
const [LOW, HIGH] = [0, 1]; // of a pin of rp2040js; its other states are inputs

function setLevel(pin, level) {
  if (pin.rawInputValue !== level) pin.setInputValue(level);
}

// A line that goes active at the times which the world gives, for `widthNs` each time.
class Pulse {
  constructor(chip, [number, activeHigh, widthNs]) {
    this.chip = chip;
    this.number = number;
    this.pin = chip.mcu.gpio[number];
    this.dozing = false;
    const end = chip.clock.createAlarm(() => setLevel(this.pin, !activeHigh));
    this.start = chip.clock.createAlarm(() => {
      // A long sleep would be slow if it followed pulses that cannot end it.
      this.dozing = chip.asleep && !this.pin.irqEnableMask;
      if (this.dozing) return;
      setLevel(this.pin, activeHigh);
      end.schedule(widthNs);
      this.expect();
    });
    setLevel(this.pin, !activeHigh);
  }

  expect() {
    const at = this.chip.ask("next_edge", this.number);
    if (at === null) this.start.cancel();
    else this.start.schedule(at - this.chip.clock.nanos);
  }

  wake() {
    if (!this.dozing) return;
    this.dozing = false;
    this.pin.irqStatus |= EDGE_LOW | EDGE_HIGH;
    this.expect();
  }
}

// Returns the pulses. `wiring` lists them, the outputs, and the outputs with a pull-up.
function wire(chip, wiring) {
  const { gpio } = chip.mcu;
  for (const pin of gpio) {
    pin.padValue = 0x56; // the pad's true state after a reset: its input is on
    pin.refreshInput = () => {}; // rp2040js would make an edge of each write to the pad
    pin.setInputValue(false);
  }
  for (const [number, pulledUp] of wiring.outputs) {
    gpio[number].addListener((state) => {
      chip.take(chip.ask("drive", number, state === HIGH || (pulledUp && state !== LOW)));
      chip.rewire();
    });
  }
  return wiring.pulses.map((pulse) => new Pulse(chip, pulse));
}

module.exports = { setLevel, wire };
