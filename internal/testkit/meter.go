package testkit

import (
	"net"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"
)

// Meter is a relay that counts the bytes that pass through it, both ways.
type Meter struct {
	URL   string
	bytes atomic.Int64
}

// NewMeter starts a Meter in front of a server.
func NewMeter(t testing.TB, serverURL string) *Meter {
	t.Helper()
	m := &Meter{}
	front := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(Must(url.Parse(serverURL))(t)))
	front.Listener = meteredListener{front.Listener, m}
	front.Start()
	t.Cleanup(front.Close)
	m.URL = front.URL
	return m
}

// During returns the bytes that passed while work ran.
func (m *Meter) During(work func()) int {
	before := m.bytes.Load()
	work()
	return int(m.bytes.Load() - before)
}

type meteredListener struct {
	net.Listener
	meter *Meter
}

func (l meteredListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return meteredConn{conn, l.meter}, err
}

type meteredConn struct {
	net.Conn
	meter *Meter
}

func (c meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.meter.bytes.Add(int64(n))
	return n, err
}

func (c meteredConn) Write(p []byte) (int, error) {
	c.meter.bytes.Add(int64(len(p)))
	return c.Conn.Write(p)
}
