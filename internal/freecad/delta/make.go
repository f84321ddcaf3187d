package delta

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Make returns a delta that turns base into target, or ErrUnsuited.
func Make(m *meter.Meter, base, target []byte) ([]byte, error) {
	before, err := entries(m, base)
	after, targetErr := entries(m, target)
	if err != nil || targetErr != nil {
		return nil, ErrUnsuited
	}
	steps, copied := describe(m, before, after, target)
	if len(steps) > maxUnpacked {
		return nil, ErrUnsuited
	}

	// What the target no longer has is what its new entries will be like.
	var dictionary, positions []byte
	var count uint64
	for i, e := range before {
		if copied[e.offset] {
			continue
		}
		if dictionary, err = e.unpack(m, dictionary); err == nil {
			positions, count = binary.AppendUvarint(positions, uint64(i)), count+1
		}
	}
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBetterCompression), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	defer encoder.Close()
	patch := makePatch(m, dictionary, steps)
	m.Scratch(encoderCost + 2*len(patch))
	m.Step(20 * len(patch))
	delta := encoder.EncodeAll(patch, append(binary.AppendUvarint([]byte(magic), count), positions...))
	if len(delta) > len(target)*3/4 {
		return nil, ErrUnsuited
	}
	return delta, nil
}

// describe returns the steps that make the target, and the offsets of the base's entries that they copy.
func describe(m *meter.Meter, before, after []entry, target []byte) (steps []byte, copied map[int]bool) {
	byContent, copied := map[uint32]entry{}, map[int]bool{}
	for _, e := range before {
		byContent[e.CRC32] = e
	}
	add := func(kind int, content []byte) {
		steps = join(m, binary.AppendUvarint(append(steps, byte(kind)), uint64(len(content))), content)
	}
	levels := guesser{meter: m}
	done := 0
	for _, e := range after {
		add(stepBytes, target[done:e.offset])
		done = e.offset + len(e.packed)
		if same := byContent[e.CRC32]; bytes.Equal(same.packed, e.packed) {
			steps = binary.AppendUvarint(binary.AppendUvarint(append(steps, stepCopy), uint64(same.offset)), uint64(len(same.packed)))
			copied[same.offset] = true
		} else if content, level := levels.explain(e, maxUnpacked-len(steps)-(len(target)-done)); level > 0 {
			add(stepBytes+level, content)
		} else {
			add(stepBytes, e.packed)
		}
	}
	add(stepBytes, target[done:])
	return steps, copied
}

// guesser finds the level at which an archive was packed.
type guesser struct {
	meter   *meter.Meter
	content []byte // of the last entry
	last    int
	misses  int
}

// explain returns an entry's content and the level that packs it as it is stored, or 0 if none does.
func (g *guesser) explain(e entry, room int) ([]byte, int) {
	if e.Method != zip.Deflate || e.UncompressedSize64+1000 > uint64(max(room, 0)) || g.misses > 8 && g.last == 0 {
		return nil, 0
	}
	content, err := e.unpack(g.meter, g.content[:0])
	if g.content = content; err != nil {
		return nil, 0
	}
	g.meter.Input(len(content))
	// FreeCAD's defaults come first. A wrong level shows in the first block, so a piece is tried first.
	for _, level := range slices.Compact([]int{cmp.Or(g.last, 3), 3, 7, 6, 9, 1, 2, 4, 5, 8}) {
		if level != g.last && len(content) > 2*probe {
			if start := deflate(g.meter, content[:probe], level); !bytes.HasPrefix(e.packed, start[:min(len(start), 64)]) && start[0]&1 == 0 {
				continue
			}
		}
		if bytes.Equal(deflate(g.meter, content, level), e.packed) {
			g.last = level
			return content, level
		}
	}
	g.misses++
	return nil, 0
}

const (
	probe       = 256 << 10
	encoderCost = 24 << 20 // bytes of memory: its tables and its window
)
