package api

import (
	"crypto/sha256"
	"net/http"
	"sync"

	"golang.org/x/time/rate"

	"github.com/interlock-cad/interlock/internal/problem"
)

const (
	burstSeconds = 2       // a token may spend this many seconds' allowance at once
	maxBuckets   = 100_000 // past this the table starts over, to bound its memory
)

// limiter holds each token to a rate, on this node.
type limiter struct {
	perSecond float64

	mu      sync.Mutex
	buckets map[[sha256.Size]byte]*rate.Limiter
}

func newLimiter(perSecond float64) *limiter {
	return &limiter{perSecond: perSecond, buckets: map[[sha256.Size]byte]*rate.Limiter{}}
}

func (l *limiter) allow(tokenHash []byte) error {
	if l.perSecond == 0 || l.bucket([sha256.Size]byte(tokenHash)).Allow() {
		return nil
	}
	return problem.New(http.StatusTooManyRequests, problem.CodeRateLimited,
		"this token has sent more than %g requests a second; slow down", l.perSecond)
}

func (l *limiter) bucket(key [sha256.Size]byte) *rate.Limiter {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.buckets[key]
	if b == nil {
		if len(l.buckets) >= maxBuckets {
			clear(l.buckets)
		}
		b = rate.NewLimiter(rate.Limit(l.perSecond), max(1, int(l.perSecond*burstSeconds)))
		l.buckets[key] = b
	}
	return b
}
