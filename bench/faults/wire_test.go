//go:build linux

package faults_test

import (
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"

	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// ownAddress returns a free loopback address that no outgoing connection will take while its listener is down.
func ownAddress(t *testing.T) string {
	l := Must(net.Listen("tcp", "127.0.0.2:0"))(t)
	defer l.Close()
	return l.Addr().String()
}

// wire carries connections to one address, as well or as badly as it is told to.
type wire struct{ *toxiproxy.Proxy }

func newWire(t *testing.T, to string) wire {
	w := wire{toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), to, ownAddress(t), to)}
	Check(t, w.Start())
	t.Cleanup(w.Stop)
	return w
}

// The ways to spoil a wire, as toxics. With none, it is cut.
var spoilers = map[string][]string{
	"cut":                 nil,
	"delay":               {`"type": "latency", "stream": "upstream", "attributes": {"latency": 150, "jitter": 150}`},
	"black-hole":          {`"type": "timeout", "stream": "upstream"`, `"type": "timeout", "stream": "downstream"`},
	"lose the answers on": {`"type": "timeout", "stream": "downstream"`},
	"cut short":           {`"type": "limit_data", "stream": "downstream", "attributes": {"bytes": 700}`},
}

func (w wire) spoil(t *testing.T, how string) (heal func()) {
	for _, toxic := range spoilers[how] {
		Must(w.Toxics.AddToxicJson(strings.NewReader("{" + toxic + "}")))(t)
	}
	if how == "cut" {
		w.Stop()
	}
	return func() {
		w.Stop()
		w.Toxics = toxiproxy.NewToxicCollection(w.Proxy)
		Check(t, w.Start())
	}
}

// objectStore stands before an S3 server, and fails when told to.
type objectStore struct {
	config.S3
	failing atomic.Pointer[string]
}

func newObjectStore(t *testing.T) *objectStore {
	s := &objectStore{S3: RealS3()}
	if s.Endpoint == "" {
		_, s.S3 = S3(t)
	}
	upstream := Must(url.Parse(s.Endpoint))(t)
	pass := &httputil.ReverseProxy{ErrorLog: log.New(io.Discard, "", 0), Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(upstream)
		r.Out.Host = r.In.Host // which is signed
	}}
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch when := s.failing.Load(); {
		case when == nil:
			pass.ServeHTTP(w, r)
		case *when == "after":
			pass.ServeHTTP(httptest.NewRecorder(), r)
			fallthrough
		default:
			w.WriteHeader(http.StatusInternalServerError)
		}
	}))
	t.Cleanup(front.Close)
	s.Endpoint = front.URL
	return s
}

// fail answers each request with an error, "before" or "after" carrying it out.
func (s *objectStore) fail(when string) (heal func()) {
	s.failing.Store(&when)
	return func() { s.failing.Store(nil) }
}
