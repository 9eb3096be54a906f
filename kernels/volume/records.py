"""The words of a volume. `docs/format.md` draws this layout."""

VOLUME_SHAPE = 0  # three words; z varies fastest
VOLUME_BLOCK_SHIFT, VOLUME_BITS, VOLUME_RANGE_BITS, VOLUME_INTEGER = range(3, 7)
# Floats. A value is OFFSET + SCALE * its code, and BACKGROUND outside the volume.
VOLUME_OFFSET, VOLUME_SCALE, VOLUME_BACKGROUND = 7, 8, 9
VOLUME_RANGES, VOLUME_TABLE, VOLUME_LOOK = 10, 11, 12
VOLUME_MATRIX = 13  # three rows of four floats, from the volume's space to voxel indices
VOLUME_SLABS = 25  # for each x of blocks, the word where its indices start

VOLUME_ADAPTIVE = 0  # as BITS: a table gives each block's word in its slab << 6 | its bits
# Then only the blocks that are not empty have a record, and record 0 stands for the rest. After
# the slabs, each 32 blocks have two words: a bit for each with a record, and the first record.
VOLUME_RAW = 32  # as a block's bits: its indices are the values themselves, as floats

# A look follows the file's words only while rendering.
LOOK_LOW, LOOK_SCALE, LOOK_SHADING, LOOK_LIGHT = range(4)  # floats; the light is three
LOOK_KNOTS = 6  # each red, green, blue and extinction
LOOK_KNOT_COUNT = 16
LOOK_EMPTY = LOOK_KNOTS + 4 * LOOK_KNOT_COUNT  # a byte a block: how many blocks are clear around it

VOLUME_NEAREST, VOLUME_TRILINEAR, VOLUME_GRADIENT = range(3)
