package durable

import (
	"errors"
	"io/fs"
	"testing"
	"time"
)

func TestOnlyWhatIsBlockedIsRetriedAndNotForEver(t *testing.T) {
	errBlocked := errors.New("blocked")
	for _, c := range []struct {
		name        string
		failure     error
		until       time.Duration // when it stops failing
		want        error
		least, most time.Duration
	}{
		{"a brief reader", errBlocked, 50 * time.Millisecond, nil, 50 * time.Millisecond, 100 * time.Millisecond},
		{"a reader that stays", errBlocked, time.Hour, errBlocked, patience, patience + patience/10},
		{"another fault", fs.ErrNotExist, time.Hour, fs.ErrNotExist, 0, 0},
	} {
		var waited time.Duration
		err := retry(func() error {
			if waited < c.until {
				return c.failure
			}
			return nil
		}, func(err error) bool { return errors.Is(err, errBlocked) }, func(d time.Duration) { waited += d })
		if !errors.Is(err, c.want) || waited < c.least || waited > c.most {
			t.Errorf("%s: %v after %v, want %v after %v to %v", c.name, err, waited, c.want, c.least, c.most)
		}
	}
}
