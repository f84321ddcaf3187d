package payload

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"unicode/utf8"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// maxHydrated bounds the bytes that one value may have put back into it.
const maxHydrated = 64 << 20

// Hydration is the part of an input that asks for references to be resolved.
type Hydration struct {
	Hydrate bool `query:"hydrate" doc:"Replace each blob reference with the string or data URL that it stands for."`
}

// Hydrate resolves the references in a stored value, in place, if that was asked
// for. Whoever may read a value may read what it refers to.
func (s *Service) Hydrate(ctx context.Context, asked Hydration, stored *json.RawMessage) error {
	if !asked.Hydrate || !bytes.Contains(*stored, []byte("$blob")) {
		return nil
	}
	end := budget.Scope(ctx)
	hydrated, err := s.hydrated(ctx, *stored)
	if end(); err != nil {
		return err
	}
	*stored = hydrated
	return budget.Charge(ctx, 4*int64(len(hydrated))) // with the copies made in encoding an answer
}

func (s *Service) hydrated(ctx context.Context, stored json.RawMessage) (json.RawMessage, error) {
	err := budget.ChargeTree(ctx, stored)
	if err != nil {
		return nil, err
	}
	value, _ := recordrules.Decode(stored)
	left, read := maxHydrated, map[string][]byte{}
	value = recordrules.Rewrite(value, func(leaf any) any {
		ref, ok := recordrules.AsBlobRef(leaf)
		if !ok || err != nil {
			return leaf
		}
		content, known := read[ref.Hash]
		if !known {
			content, err = s.read(ctx, ref.Hash, left)
			read[ref.Hash] = content
		}
		if left -= len(content); left < 0 {
			err = problem.TooLarge("hydrating would add more than 64 MiB to one value; fetch /attachments/%s", ref.Hash)
		}
		if err = cmp.Or(err, budget.Charge(ctx, 3*hydratedSize(ref, content))); err != nil {
			return nil
		}
		if ref.Text {
			return string(content)
		}
		return dataURL(ref.Mime, content)
	})
	if err != nil {
		return nil, err
	}
	return recordrules.Encode(value), nil
}

// read returns a blob's bytes, or one more than most of them.
func (s *Service) read(ctx context.Context, hash string, most int) ([]byte, error) {
	r, err := s.vault.Open(ctx, hash)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var content bytes.Buffer
	for content.Len() <= most {
		n, err := io.CopyN(&content, r, int64(min(most+1-content.Len(), 256<<10)))
		if err := budget.Charge(ctx, n); err != nil {
			return nil, err
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, problem.Unavailable("object store", err)
		}
	}
	return content.Bytes(), nil
}

// hydratedSize is about the length of the JSON string that a reference stands for.
func hydratedSize(ref recordrules.BlobRef, content []byte) (n int64) {
	if !ref.Text {
		return int64(len(content)) * 4 / 3
	}
	for rest := content; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		switch rest = rest[size:]; {
		case r == '"', r == '\\', r == '\n', r == '\r', r == '\t':
			n += 2
		case r < ' ', r == utf8.RuneError, r == '\u2028', r == '\u2029':
			n += 6
		default:
			n += int64(size)
		}
	}
	return n
}
