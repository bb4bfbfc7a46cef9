// A fast path for the Cortex-M0+'s common instructions, with the RP2040's flash cache.
//
// rp2040js decodes through a long chain of comparisons and has no cache. This loop works on the
// same registers and memory. It leaves exceptions and the rare system instructions to rp2040js.
// Encodings are from the ARMv6-M manual, and cycle counts from the Cortex-M0+ manual.
"use strict";

const CACHE_SETS = 1024; // 16 kB: two ways, lines of 8 bytes
const MISS_CYCLES = 60;
const SRAM_BYTES = 264 * 1024;
const ROM_BYTES = 16 * 1024;

// Why `run` returned.
const SPENT = 0; // its cycles are used, or a peripheral was touched
const RARE = 1; // the next instruction is for rp2040js
const RETURNED = 2; // the program counter holds an exception's return code

// The memory is constant and serves each chip in turn, since V8 then compiles much faster code.
const r = new Int32Array(16);
const ram8 = new Uint8Array(SRAM_BYTES);
const ram16 = new Uint16Array(ram8.buffer);
const ram32 = new Int32Array(ram8.buffer);
const flash8 = new Uint8Array(1 << 24);
const flash16 = new Uint16Array(flash8.buffer);
const flash32 = new Int32Array(flash8.buffer);
const rom16 = new Uint16Array(ROM_BYTES / 2);
const newer = new Int32Array(CACHE_SETS);
const older = new Int32Array(CACHE_SETS);
const count = new Int32Array(2); // cycles used, and cycles allowed
let mcu, core, elapse;

// Give a new chip this memory. `onCycles` is told of time passed, before a peripheral is touched.
function attach(newMcu, onCycles) {
  [mcu, core, elapse] = [newMcu, newMcu.core, onCycles];
  Object.assign(mcu, { sram: ram8, sramView: new DataView(ram8.buffer), bootrom: new Uint32Array(rom16.buffer) });
  Object.assign(mcu, { flash: flash8, flash16, flashView: new DataView(flash8.buffer) });
  core.registers = new Uint32Array(r.buffer).fill(0);
  ram8.fill(0);
  flushCache();
}

function miss(line) {
  const set = line & (CACHE_SETS - 1);
  if (older[set] !== line) count[0] += MISS_CYCLES;
  older[set] = newer[set];
  newer[set] = line;
}

function cached(address) {
  const line = address >> 3;
  if (newer[line & (CACHE_SETS - 1)] !== line) miss(line);
  return address & 0xffffff;
}

function reach(address) {
  if (address >>> 28 === 0xd || address >>> 28 === 0) return; // SIO and ROM keep no time
  const used = count[0] + 2;
  count[0] = count[1] = 0;
  elapse(used);
}

function loadFar(address, bytes) {
  if (address >>> 26 === 4) {
    const at = cached(address);
    return bytes === 4 ? flash32[at >> 2] : bytes === 2 ? flash16[at >> 1] : flash8[at];
  }
  reach(address);
  const at = address >>> 0;
  return (bytes === 4 ? mcu.readUint32(at) : bytes === 2 ? mcu.readUint16(at) : mcu.readUint8(at)) | 0;
}

function storeFar(address, value, bytes) {
  if (address >>> 26 === 4 || address >>> 28 === 0) return; // flash and ROM are read-only
  reach(address);
  if (address >>> 28 === 0xd && (address & 0xfc0) === 0) count[1] = 0; // a pin may have changed
  if (bytes === 4) mcu.writeUint32(address >>> 0, value >>> 0);
  else if (bytes === 2) mcu.writeUint16(address >>> 0, value & 0xffff);
  else mcu.writeUint8(address >>> 0, value & 0xff);
}

const inRam = (address) => (address ^ 0x20000000) >>> 0 < SRAM_BYTES;
const load32 = (a) => (inRam(a) ? ram32[(a & 0xfffff) >> 2] : loadFar(a, 4));
const load16 = (a) => (inRam(a) ? ram16[(a & 0xfffff) >> 1] : loadFar(a, 2));
const load8 = (a) => (inRam(a) ? ram8[a & 0xfffff] : loadFar(a, 1));

function store32(address, value) {
  if (inRam(address)) ram32[(address & 0xfffff) >> 2] = value;
  else storeFar(address, value, 4);
}

function store16(address, value) {
  if (inRam(address)) ram16[(address & 0xfffff) >> 1] = value;
  else storeFar(address, value, 2);
}

function store8(address, value) {
  if (inRam(address)) ram8[address & 0xfffff] = value;
  else storeFar(address, value, 1);
}

function fetchFar(pc) {
  if (inRam(pc)) return ram16[(pc & 0xfffff) >> 1];
  if (pc >>> 0 < ROM_BYTES) return rom16[pc >> 1];
  throw new Error(`the processor jumped to 0x${(pc >>> 0).toString(16)}`);
}

function run(allowed) {
  let pc = r[15] & ~1;
  let nz = core.Z ? 0 : core.N ? -1 : 1; // the last result, which gives the flags N and Z
  let c = core.C ? 1 : 0;
  let v = core.V ? -1 : 0; // the flag V is its sign
  let why = SPENT;
  count[0] = 0;
  count[1] = allowed;
  loop: do {
    const op = pc >> 24 === 0x10 ? flash16[cached(pc) >> 1] : fetchFar(pc);
    const d = op & 7;
    const n = (op >> 3) & 7;
    let a = 0;
    let b = 0;
    let cycles = 1;
    pc = (pc + 2) | 0;
    switch (op >> 11) {
      case 0: // LSLS, MOVS
        a = r[n];
        b = (op >> 6) & 31;
        if (b) c = (a >> (32 - b)) & 1;
        r[d] = nz = a << b;
        break;
      case 1: // LSRS
        a = r[n];
        b = (op >> 6) & 31;
        c = (a >> (b - 1)) & 1;
        r[d] = nz = b ? (a >>> b) | 0 : 0;
        break;
      case 2: // ASRS
        a = r[n];
        b = (op >> 6) & 31;
        c = (a >> (b - 1)) & 1;
        r[d] = nz = a >> (b || 31);
        break;
      case 3: // ADDS and SUBS, of a register or three bits. a − b is a + ~b + 1.
        a = r[n];
        b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7];
        c = (op >> 9) & 1;
        b ^= -c;
        r[d] = nz = (a + b + c) | 0;
        c = (((a & b) | ((a | b) & ~nz)) >> 31) & 1;
        v = (a ^ nz) & (b ^ nz);
        break;
      case 4: // MOVS of a byte
        r[(op >> 8) & 7] = nz = op & 255;
        break;
      case 5: // CMP with a byte
      case 7: // SUBS
        a = r[(op >> 8) & 7];
        b = ~(op & 255);
        nz = (a + b + 1) | 0;
        c = ((a | ~nz) >> 31) & 1;
        v = a & ~nz;
        if (op & 0x1000) r[(op >> 8) & 7] = nz;
        break;
      case 6: // ADDS
        a = r[(op >> 8) & 7];
        r[(op >> 8) & 7] = nz = (a + (op & 255)) | 0;
        c = ((a & ~nz) >> 31) & 1;
        v = ~a & nz;
        break;
      case 8:
        if (op & 0x400) { // ADD, CMP, MOV and BX, on all registers
          const to = d | ((op >> 4) & 8);
          const kind = (op >> 8) & 3;
          r[15] = pc + 2;
          a = r[to];
          b = r[(op >> 3) & 15];
          if (kind === 1) {
            b = ~b;
            nz = (a + b + 1) | 0;
            c = (((a & b) | ((a | b) & ~nz)) >> 31) & 1;
            v = (a ^ nz) & (b ^ nz);
          } else if (kind === 3) {
            if (op & 0x80) r[14] = pc | 1;
            cycles = 2;
            pc = b & ~1;
            if (b >> 28 === -1) {
              pc = b;
              why = RETURNED;
              break loop;
            }
          } else if (to === 15) {
            pc = (kind ? b : a + b) & ~1;
            cycles = 2;
          } else r[to] = kind ? b : a + b;
          break;
        }
        a = r[d];
        b = r[n];
        switch ((op >> 6) & 15) {
          case 0: r[d] = nz = a & b; break;
          case 1: r[d] = nz = a ^ b; break;
          case 2: // LSLS
            b &= 255;
            if (b) c = b > 32 ? 0 : (a >> (32 - b)) & 1;
            r[d] = nz = b > 31 ? 0 : a << b;
            break;
          case 3: // LSRS
            b &= 255;
            if (b) c = b > 32 ? 0 : (a >> (b - 1)) & 1;
            r[d] = nz = b > 31 ? 0 : (a >>> b) | 0;
            break;
          case 4: // ASRS
            b &= 255;
            if (b) c = (a >> (b > 32 ? 31 : b - 1)) & 1;
            r[d] = nz = a >> (b > 31 ? 31 : b);
            break;
          case 7: // RORS
            r[d] = nz = (a >>> b) | (a << (32 - (b & 31)));
            if (b & 255) c = (nz >> 31) & 1;
            break;
          case 8: nz = a & b; break; // TST
          case 12: r[d] = nz = a | b; break;
          case 13: r[d] = nz = Math.imul(a, b); break;
          case 14: r[d] = nz = a & ~b; break;
          case 15: r[d] = nz = ~b; break;
          default: { // ADCS (5), SBCS (6), RSBS (9), CMP (10) and CMN (11)
            const kind = (op >> 6) & 15;
            if (kind === 9) a = 0;
            if (kind > 6) c = kind === 11 ? 0 : 1;
            if (kind !== 5 && kind !== 11) b = ~b;
            nz = (a + b + c) | 0;
            c = (((a & b) | ((a | b) & ~nz)) >> 31) & 1;
            v = (a ^ nz) & (b ^ nz);
            if (kind < 10) r[d] = nz;
          }
        }
        break;
      case 9: // LDR of a literal
        r[(op >> 8) & 7] = load32((((pc + 2) & ~3) + ((op & 255) << 2)) | 0);
        cycles = 2;
        break;
      case 10: // stores and loads with a register as the offset
      case 11:
        a = (r[n] + r[(op >> 6) & 7]) | 0;
        cycles = 2;
        switch ((op >> 9) & 7) {
          case 0: store32(a, r[d]); break;
          case 1: store16(a, r[d]); break;
          case 2: store8(a, r[d]); break;
          case 3: r[d] = (load8(a) << 24) >> 24; break;
          case 4: r[d] = load32(a); break;
          case 5: r[d] = load16(a); break;
          case 6: r[d] = load8(a); break;
          default: r[d] = (load16(a) << 16) >> 16;
        }
        break;
      // Stores and loads with a constant offset.
      case 12: store32((r[n] + ((op >> 4) & 124)) | 0, r[d]); cycles = 2; break;
      case 13: r[d] = load32((r[n] + ((op >> 4) & 124)) | 0); cycles = 2; break;
      case 14: store8((r[n] + ((op >> 6) & 31)) | 0, r[d]); cycles = 2; break;
      case 15: r[d] = load8((r[n] + ((op >> 6) & 31)) | 0); cycles = 2; break;
      case 16: store16((r[n] + ((op >> 5) & 62)) | 0, r[d]); cycles = 2; break;
      case 17: r[d] = load16((r[n] + ((op >> 5) & 62)) | 0); cycles = 2; break;
      // The stack is always in RAM.
      case 18: ram32[((r[13] & 0xfffff) >> 2) + (op & 255)] = r[(op >> 8) & 7]; cycles = 2; break;
      case 19: r[(op >> 8) & 7] = ram32[((r[13] & 0xfffff) >> 2) + (op & 255)]; cycles = 2; break;
      case 20: r[(op >> 8) & 7] = ((pc + 2) & ~3) + ((op & 255) << 2); break; // ADR
      case 21: r[(op >> 8) & 7] = r[13] + ((op & 255) << 2); break;
      case 22:
      case 23:
        switch ((op >> 8) & 15) {
          case 0: r[13] += op & 128 ? -((op & 127) << 2) : (op & 127) << 2; break;
          case 2: // SXTH, SXTB, UXTH, UXTB
            b = op & 64 ? 24 : 16;
            r[d] = op & 128 ? (r[n] << b) >>> b : (r[n] << b) >> b;
            break;
          case 4: // PUSH
          case 5:
            a = b = (r[13] & 0xfffff) >> 2;
            if (op & 256) ram32[--a] = r[14];
            for (let i = 7; i >= 0; i--) if (op & (1 << i)) ram32[--a] = r[i];
            r[13] -= (b - a) << 2;
            cycles += b - a;
            break;
          case 6: // CPSID, CPSIE
            core.PM = (op & 16) !== 0;
            if (!core.PM) count[1] = 0;
            break;
          case 12: // POP
          case 13:
            a = b = (r[13] & 0xfffff) >> 2;
            for (let i = 0; i < 8; i++) if (op & (1 << i)) r[i] = ram32[a++];
            if (op & 256) {
              pc = ram32[a++];
              cycles = 2;
            }
            r[13] += (a - b) << 2;
            cycles += a - b;
            if (pc >> 28 === -1) {
              why = RETURNED;
              break loop;
            }
            pc &= ~1;
            break;
          default:
            why = RARE;
            break loop;
        }
        break;
      case 24: // STM
        a = r[(op >> 8) & 7];
        for (let i = 0; i < 8; i++) {
          if (op & (1 << i)) {
            store32(a, r[i]);
            a = (a + 4) | 0;
            cycles++;
          }
        }
        r[(op >> 8) & 7] = a;
        break;
      case 25: // LDM
        a = r[(op >> 8) & 7];
        for (let i = 0; i < 8; i++) {
          if (op & (1 << i)) {
            r[i] = load32(a);
            a = (a + 4) | 0;
            cycles++;
          }
        }
        if (!(op & (1 << ((op >> 8) & 7)))) r[(op >> 8) & 7] = a;
        break;
      case 26: // a conditional branch; the lowest bit of the condition inverts it
      case 27:
        switch ((op >> 9) & 7) {
          case 0: a = nz === 0 ? 1 : 0; break;
          case 1: a = c; break;
          case 2: a = (nz >> 31) & 1; break;
          case 3: a = (v >> 31) & 1; break;
          case 4: a = nz === 0 ? 0 : c; break;
          case 5: a = (nz ^ v) >= 0 ? 1 : 0; break;
          case 6: a = nz !== 0 && (nz ^ v) >= 0 ? 1 : 0; break;
          default:
            why = RARE;
            break loop;
        }
        if (a !== ((op >> 8) & 1)) {
          pc = (pc + 2 + ((op << 24) >> 23)) | 0;
          cycles = 2;
        }
        break;
      case 28: // B
        pc = (pc + 2 + ((op << 21) >> 20)) | 0;
        cycles = 2;
        break;
      default: // the instructions of 32 bits
        b = pc >> 24 === 0x10 ? flash16[cached(pc) >> 1] : fetchFar(pc);
        if ((b & 0xd000) === 0xd000) { // BL
          a = (op << 21) >> 31;
          r[14] = (pc + 2) | 1;
          a = (a << 24) | ((~(b ^ a) & 0x2000) << 10) | ((~(b ^ a) & 0x800) << 11);
          pc = (pc + (a | ((op & 0x3ff) << 12) | ((b & 0x7ff) << 1))) | 0;
        } else if (op === 0xf3ef && (b & 255) === 16) { // MRS from PRIMASK
          r[(b >> 8) & 15] = core.PM ? 1 : 0;
        } else if ((op & 0xfff0) === 0xf380 && (b & 255) === 16) { // MSR to PRIMASK
          core.PM = (r[op & 15] & 1) !== 0;
          if (!core.PM) count[1] = 0;
        } else if (op !== 0xf3bf) { // all but the barriers
          why = RARE;
          break loop;
        }
        pc = (pc + 2) | 0;
        cycles = 3;
    }
    count[0] += cycles;
  } while (count[0] < count[1]);
  r[15] = why === RARE ? pc - 2 : pc;
  core.N = nz < 0;
  core.Z = nz === 0;
  core.C = c === 1;
  core.V = v < 0;
  elapse(count[0]);
  return why;
}

function flushCache() {
  newer.fill(0);
  older.fill(0);
}

module.exports = { attach, run, flushCache, RARE, RETURNED };
