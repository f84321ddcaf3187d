package budget

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// start asks for n bytes, and returns when they are granted or being waited for.
func start(ctx context.Context, h *Hold, n int64) <-chan error {
	done := make(chan error, 1)
	go func() { done <- h.Take(ctx, n) }()
	synctest.Wait()
	return done
}

func want(t *testing.T, what string, done <-chan error, granted bool) {
	t.Helper()
	synctest.Wait()
	if (len(done) > 0) != granted {
		t.Fatalf("%s: granted is %v", what, !granted)
	}
	if granted {
		if err := <-done; err != nil {
			t.Fatalf("%s: %v", what, err)
		}
	}
}

func TestNeedBeyondTheBudgetNamesTheLimit(t *testing.T) {
	err := New(512<<20).For("a").Take(t.Context(), 385<<20)
	if err == nil || !strings.Contains(err.Error(), "384 MiB") || !strings.Contains(err.Error(), "limits.memory") {
		t.Fatal(err)
	}
}

func TestUsersTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, b := t.Context(), New(800)
		a1, a2, a3, other, small := b.For("a"), b.For("a"), b.For("a"), b.For("b"), b.For("c")
		want(t, "the first", start(ctx, a1, 600), true)
		second, third, others := start(ctx, a2, 600), start(ctx, a3, 600), start(ctx, other, 600)
		want(t, "a small need passes", start(ctx, small, 150), true)
		a1.Release()
		want(t, "the second", second, true)
		a2.Release()
		want(t, "another user, before the third", others, true)
		want(t, "the third", third, false)
		other.Release()
		want(t, "the third", third, true)
	})
}

func TestOneUserCannotHoldAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, b := t.Context(), New(800)
		want(t, "most", start(ctx, b.For("a"), 600), true)
		rest := start(ctx, b.For("a"), 200)
		want(t, "another user", start(ctx, b.For("b"), 100), true)
		if err := <-rest; !errors.Is(err, ErrBusy) {
			t.Fatal(err)
		}
	})
}

// Holds that grow and give up at random all finish, without the help of maxWait.
func TestGrowingHoldsNeverDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New(800)
		var all sync.WaitGroup
		for i := range uint64(60) {
			all.Go(func() {
				random, h := rand.New(rand.NewPCG(1, i)), b.For(fmt.Sprint(i%4))
				for range 30 {
					ctx, cancel := context.WithTimeout(t.Context(), []time.Duration{time.Microsecond, time.Hour}[min(1, random.IntN(5))])
					for began := time.Now(); h.Held() < 400 && h.Take(ctx, 1+random.Int64N(200)) == nil || time.Since(began) >= maxWait; {
						if held := b.Held(); held > 800 || time.Since(began) >= maxWait {
							t.Errorf("%d bytes are held, after a wait of %v", held, time.Since(began))
							break
						}
						time.Sleep(time.Microsecond)
					}
					cancel()
					h.Release()
				}
			})
		}
		all.Wait()
		if b.all != (usage{}) || b.passed != 0 || len(b.users) > 0 {
			t.Errorf("left over: %+v, %d passed, %d users", b.all, b.passed, len(b.users))
		}
	})
}
