package api

import (
	"bytes"
	"io"
	"os"

	"github.com/interlock-cad/interlock/internal/problem"
)

// spoolAbove is the most that a spool keeps in memory.
const spoolAbove = 64 << 10

// spool keeps JSON while it waits for a slow peer, in a file if it is large.
type spool struct {
	dir  string
	head []byte
	file *os.File // what follows head
	size int64
}

func (s *spool) Write(p []byte) (n int, err error) {
	if s.size += int64(len(p)); s.size <= spoolAbove {
		s.head = append(s.head, p...)
		return len(p), nil
	}
	if s.file == nil {
		s.file, err = os.CreateTemp(s.dir, "json-")
	}
	if err == nil {
		n, err = s.file.Write(p)
	}
	if err != nil {
		return n, problem.Unavailable("server's disk", err)
	}
	return n, nil
}

func (s *spool) reader() io.Reader {
	if s.file == nil {
		return bytes.NewReader(s.head)
	}
	return io.MultiReader(bytes.NewReader(s.head), io.NewSectionReader(s.file, 0, s.size))
}

func (s *spool) bytes() ([]byte, error) {
	if s.file == nil {
		return s.head, nil
	}
	data := make([]byte, s.size)
	_, err := io.ReadFull(s.reader(), data)
	return data, err
}

func (s *spool) discard() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name()) // or the next start does
	}
}
