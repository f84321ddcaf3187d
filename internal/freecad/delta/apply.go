package delta

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/klauspost/compress/zstd"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

var errDamaged = errors.New("the delta is damaged, or is of another base")

// reader takes numbers and bytes from a delta. After a failure it gives zeros.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) number(most int) int {
	n, size := binary.Uvarint(r.rest)
	if r.failed = r.failed || size <= 0 || n > uint64(most); r.failed {
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *reader) bytes() (content []byte) {
	n := r.number(len(r.rest))
	if r.failed = r.failed || n > len(r.rest); !r.failed {
		content, r.rest = r.rest[:n], r.rest[n:]
	}
	return content
}

// Apply returns the file that a delta makes of base. The caller checks its hash.
func Apply(m *meter.Meter, base, delta []byte) (target []byte, err error) {
	steps, err := unpackSteps(m, base, delta)
	if err != nil {
		return nil, err
	}
	m.Input(len(steps))
	r := reader{rest: steps}
	for n := 0; len(r.rest) > 0; n++ {
		switch kind := r.number(stepBytes + 9); kind {
		case stepCopy:
			from := base[r.number(len(base)):]
			target = join(m, target, from[:r.number(len(from))])
		case stepBytes:
			target = join(m, target, r.bytes())
		default:
			target = join(m, target, deflate(m, r.bytes(), kind-stepBytes))
		}
		if r.failed || len(target) > MaxSize || n > 2*maxEntries {
			return nil, errDamaged
		}
	}
	return target, nil
}

func unpackSteps(m *meter.Meter, base, delta []byte) ([]byte, error) {
	before, err := entries(m, base)
	rest, ok := bytes.CutPrefix(delta, []byte(magic))
	if err != nil || !ok {
		return nil, errDamaged
	}
	r := reader{rest: rest}
	var dictionary []byte
	for range r.number(len(before)) {
		if dictionary, err = before[r.number(len(before)-1)].unpack(m, dictionary); err != nil || r.failed {
			return nil, errors.Join(errDamaged, err)
		}
	}
	var frame zstd.Header
	if frame.Decode(r.rest) != nil || frame.FrameContentSize > maxUnpacked {
		return nil, errDamaged
	}
	var room []byte
	if frame.HasFCS {
		room = grow(m, nil, int(frame.FrameContentSize)+64)
	} else {
		m.Keep(maxUnpacked)
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxUnpacked), zstd.WithDecodeAllCapLimit(frame.HasFCS))
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	patch, err := decoder.DecodeAll(r.rest, room)
	if err != nil || r.failed {
		return nil, errDamaged
	}
	return applyPatch(m, dictionary, patch)
}
