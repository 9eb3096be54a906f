// For each of BC7's partitions: the second subset's anchor << 16 + its texels.
const PARTITIONS = [@PARTITIONS@];

const bc7Byte = (code, width) => code << (8 - width) | code >> (2 * width - 8);
const bc7Weight = (index, width) => Math.round(64 * index / ((1 << width) - 1));
const bc7Mixed = (low, high, weight) => (low * (64 - weight) + high * weight + 32) >> 6;

// Mode 1 has two lines of colours, which share the texels by a partition. Mode 6 has one.
function decodeBc7Lines(bits, texels) {
  const isSplit = bits(1, 1), shape = isSplit ? PARTITIONS[bits(2, 6)] : 0, width = isSplit ? 3 : 4, ends = [];
  for (let end = 0; end < (isSplit ? 4 : 2); end++) {
    for (let channel = 0; channel < 3; channel++) {
      ends.push(isSplit ? bc7Byte(bits(8 + 24 * channel + 6 * end, 6) << 1 | bits(80 + (end >> 1), 1), 7) : bits(7 + 14 * channel + 7 * end, 7) << 1 | bits(63 + end, 1));
    }
  }
  for (let texel = 0, at = isSplit ? 82 : 65; texel < 16; texel++) {
    const count = width - (texel === 0 || texel === shape >> 16), weight = bc7Weight(bits(at, count), width), low = 6 * (shape >> texel & 1);
    at += count;
    for (let channel = 0; channel < 3; channel++) texels[4 * texel + channel] = bc7Mixed(ends[low + channel], ends[low + 3 + channel], weight);
  }
}

// In mode 4 one channel takes the place of alpha, which has indices of its own.
function decodeBc7Rotated(bits, texels) {
  for (let channel = 0; channel < 3; channel++) {
    const isAlpha = bits(5, 2) === channel + 1, depth = isAlpha ? 6 : 5, at = isAlpha ? 38 : 8 + 10 * channel;
    const low = bc7Byte(bits(at, depth), depth), high = bc7Byte(bits(at + depth, depth), depth);
    const width = isAlpha === !bits(7, 1) ? 3 : 2, first = width === 2 ? 50 : 81;
    for (let texel = 0; texel < 16; texel++) {
      const index = texel ? bits(first + width * texel - 1, width) : bits(first, width - 1);
      texels[4 * texel + channel] = bc7Mixed(low, high, bc7Weight(index, width));
    }
  }
}

// RGBA bytes, for a device that has no BC7, such as a phone.
function decodedBc7(blocks, width, height) {
  const rgba = new Uint8Array(4 * width * height), texels = new Uint8Array(64).fill(255);
  const rows = [0, 16, 32, 48].map((at) => texels.subarray(at, at + 16));
  for (let first = 0; first < blocks.length; first += 16) {
    const bits = (at, count) => ((blocks[first + (at >> 3)] | blocks[first + (at >> 3) + 1] << 8) >> (at & 7)) & ((1 << count) - 1);
    (bits(0, 5) === 16 ? decodeBc7Rotated : decodeBc7Lines)(bits, texels);
    const corner = 16 * (Math.floor(first / (4 * width)) * width + first / 16 % (width / 4));
    for (let row = 0; row < 4; row++) rgba.set(rows[row], corner + 4 * row * width);
  }
  return rgba;
}
