package server

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/interlock-cad/interlock/internal/server/config"
)

// tlsConfig serves a certificate from files, and reads them again each minute so
// that a renewal needs no restart. It offers HTTP/1.1 alone: a lease depends on its
// stream having a connection of its own.
func tlsConfig(files config.TLS, log *slog.Logger) (*tls.Config, error) {
	cert, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	if err != nil {
		return nil, fmt.Errorf("tls.cert, tls.key: %w", err)
	}
	var mu sync.Mutex
	current, loaded := &cert, time.Now()
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(loaded) > time.Minute {
			loaded = time.Now()
			if renewed, err := tls.LoadX509KeyPair(files.Cert, files.Key); err == nil {
				current = &renewed
			} else {
				log.Warn("keeping the earlier certificate", "error", err)
			}
		}
		return current, nil
	}}, nil
}
