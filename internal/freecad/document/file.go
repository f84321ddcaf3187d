package document

import (
	"fmt"
	"io"
	"os"
)

// File is a Document with the open file that it reads from.
type File struct {
	*Document
	io.Closer
}

// Open reads the document at path. Its errors name the path.
func Open(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	var doc *Document
	info, err := f.Stat()
	if err == nil {
		doc, err = Read(f, info.Size())
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &File{doc, f}, nil
}

// Files are several open documents.
type Files []*File

// OpenAll opens all of the documents, or none.
func OpenAll(paths ...string) (files Files, err error) {
	for _, path := range paths {
		f, err := Open(path)
		if err != nil {
			files.Close()
			return nil, err
		}
		files = append(files, f)
	}
	return files, nil
}

// Close closes the files, which were only read.
func (files Files) Close() {
	for _, f := range files {
		_ = f.Close()
	}
}
