// The emulator's process. Each line in is an order from Python, as JSON, and gets one answer.
//
// While it carries out an order it may ask Python about the world outside the chip. Times are
// nanoseconds since the chip's last reset.
"use strict";

const fs = require("node:fs");
const { Chip } = require("./chip.js");
const { Flash } = require("./flash.js");

const buffer = Buffer.alloc(65536);
let unread = "";

function receive() {
  while (!unread.includes("\n")) {
    const count = fs.readSync(0, buffer);
    if (!count) process.exit(0);
    unread += buffer.toString("latin1", 0, count);
  }
  const end = unread.indexOf("\n");
  const line = unread.slice(0, end);
  unread = unread.slice(end + 1);
  return JSON.parse(line);
}

function send(message) {
  const data = Buffer.from(JSON.stringify(message) + "\n");
  for (let at = 0; at < data.length; ) at += fs.writeSync(1, data, at);
}

const settings = receive();
const board = {
  settings,
  flash: new Flash(settings.flash, settings.uniqueId),
  inputs: {},
  printed: [],
  counts: { wakes: 0, awake_s: 0, usb_pll_in_sleep: false },
  ask(...question) {
    send(question);
    return receive();
  },
};
let chip;

const orders = {
  reset(byWatchdog) {
    chip = new Chip(board, byWatchdog);
  },
  rewire(inputs) {
    chip.take(inputs);
    chip.rewire();
  },
  type(hex) {
    chip.usb.send(Buffer.from(hex, "hex"));
  },
  run(until, latest) {
    chip.run(until, latest);
    const printed = Buffer.concat(board.printed.splice(0)).toString("hex");
    const { stopped, asleep, waiting } = chip;
    const now = chip.clock.nanos;
    return { now, arrived: now >= until, printed, stopped, asleep, waiting: waiting !== 0 };
  },
  cut(writes, torn) {
    Object.assign(board.flash, { cutAt: board.flash.writes + writes, torn });
  },
  wipe(offset) {
    board.flash.put(offset, Buffer.alloc(board.flash.bytes.length - offset, 255));
  },
  counts() {
    const { writes, erases } = board.flash;
    return { ...board.counts, flash_writes: writes, most_erases: Math.max(...erases) };
  },
};

for (;;) {
  const [name, ...values] = receive();
  send(["done", orders[name](...values) ?? null]);
}
