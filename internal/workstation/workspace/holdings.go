package workspace

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strings"

	"go.etcd.io/bbolt"

	"github.com/interlock-cad/interlock/client"
)

var tokenNote = []byte("token")

// holdings are what the server was last told that the folder holds. That keeps each base from
// being swept. While the server has the same token, it need only say how what is due differs.
type holdings struct {
	token   string
	entries map[string]client.Entry // by slot
}

func readToken(tx *bbolt.Tx) string { return string(tx.Bucket(notesBucket).Get(tokenNote)) }

func readHoldings(tx *bbolt.Tx) holdings {
	reported := tx.Bucket(reportedBucket)
	h := holdings{readToken(tx), make(map[string]client.Entry, reported.Stats().KeyN)}
	_ = reported.ForEach(func(key, value []byte) error {
		h.entries[string(key)] = decodeHolding(value)
		return nil
	})
	return h
}

// A holding is stored as its size, and then its part, file name and hash. None of those has a zero byte.
func encodeHolding(e client.Entry) []byte {
	return append(binary.AppendVarint(nil, e.Size), e.PartNumber+"\x00"+e.Filename+"\x00"+e.Hash...)
}

func decodeHolding(value []byte) (e client.Entry) {
	size, n := binary.Varint(value)
	part, rest, _ := strings.Cut(string(value[n:]), "\x00")
	filename, hash, _ := strings.Cut(rest, "\x00")
	return client.Entry{PartNumber: part, Filename: filename, Hash: hash, Size: size}
}

// Report tells the server what the folder holds, without a sync.
func (w *Workspace) Report(ctx context.Context) error {
	unlock, err := w.lockSync(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	v := &survey{}
	if v.station, err = w.Station(ctx); err != nil {
		return err
	}
	if err := w.view(func(tx *bbolt.Tx) (err error) {
		v.told = readHoldings(tx)
		v.files, err = readFiles(tx)
		return err
	}); err != nil {
		return err
	}
	return w.report(ctx, v, v.files)
}

// report tells the server what differs from its last report, or all if the server does not have that.
func (w *Workspace) report(ctx context.Context, v *survey, files []File) error {
	var news client.Delta
	changed, held := map[string][]byte{}, make(map[string]bool, len(files))
	for _, f := range files {
		if f.Base == "" || f.Lost {
			continue
		}
		key, e := slot(f.Part), client.Entry{PartNumber: f.Part, Filename: f.Filename, Hash: f.Base}
		held[key] = true
		if due := v.due[key]; due.Hash == f.Base {
			e.Size, e.Revision, e.IsCheckpoint = due.Size, due.Revision, due.IsCheckpoint
		}
		was := v.told.entries[key]
		if differs := was.Hash != e.Hash || was.Filename != e.Filename; differs || !v.inStep {
			news.Items, changed[key] = append(news.Items, e), encodeHolding(e)
		}
	}
	for key, was := range v.told.entries {
		if !held[key] {
			news.Removed, changed[key] = append(news.Removed, was.PartNumber), nil
		}
	}
	token, after := rand.Text(), ""
	if v.inStep {
		if after = v.told.token; len(changed) == 0 {
			token = after
		}
	}
	if err := w.opts.API.SyncRecord(ctx, v.station, news, after, token); err != nil || token == after {
		return err
	}
	return w.commit(func(tx *bbolt.Tx) error {
		return errors.Join(putAll(tx.Bucket(reportedBucket), changed), tx.Bucket(notesBucket).Put(tokenNote, []byte(token)))
	})
}
