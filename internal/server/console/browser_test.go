package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const password = "correct horse battery"

// browser is a person's Chromium. A script's error, or anything that the content
// security policy blocks, fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context //nolint:containedctx // it is chromedp's handle
	url string
}

func openBrowser(t *testing.T, url string) *browser {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]), chromedp.ExecPath(Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.IgnoreCertErrors, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WSURLReadTimeout(2*Patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { closeTab(); stop() })
	Check(t, chromedp.Do(ctx, chromedp.EmulateViewport(1280, 860)))
	Check(t, chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			t.Errorf("a script failed: %+v", e.ExceptionDetails.Exception)
		case *log.EventEntryAdded:
			if e.Entry.Source == "security" {
				t.Errorf("the browser blocked something: %s", e.Entry.Text)
			}
		case *page.EventJavascriptDialogOpening:
			if e.Type != "confirm" {
				t.Errorf("a script opened the box %q", e.Message)
			}
			go chromedp.Call(ctx, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: true}) //nolint:errcheck // the page would hang
		}
	}))
	return &browser{t, ctx, url}
}

// signedIn opens a browser, in which a user takes up an invitation.
func signedIn(t *testing.T, n *Node, name string) *browser {
	t.Helper()
	b := openBrowser(t, n.URL)
	b.accept(Must(n.Admin.Invite(t.Context(), name))(t))
	return b
}

func (b *browser) accept(invitation string) {
	b.t.Helper()
	b.do(chromedp.Navigate(invitation))
	b.fill("password", password)
	b.fill("again", password)
	b.press("Set the password")
	b.sees("Live")
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, Patience)
	defer cancel()
	Check(b.t, chromedp.Do(ctx, steps...))
}

func (b *browser) visit(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.url + path))
}

// until waits for an expression to be true, also through a change of page.
func (b *browser) until(format string, args ...any) {
	b.t.Helper()
	for i, arg := range args {
		args[i] = Must(json.Marshal(arg))(b.t)
	}
	expression := fmt.Sprintf(format, args...)
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); time.Sleep(30 * time.Millisecond) {
		if ok, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState === "complete" && Boolean(`+expression+`)`)); ok {
			return
		}
	}
	b.t.Fatalf("never true: %s\nThe page says:\n%.3000s", expression, b.value("document.body.innerText"))
}

func (b *browser) value(expression string) string {
	b.t.Helper()
	return Must(chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")))(b.t)
}

func (b *browser) sees(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until("document.body.innerText.includes(%s)", text)
	}
}

func (b *browser) seesNo(text string) {
	b.t.Helper()
	b.until("!document.body.innerText.includes(%s)", text)
}

const inFront = `(document.querySelector("dialog") ?? document)`

// press clicks the first link, button or label with a text, in the dialog if one is open.
func (b *browser) press(text string) {
	b.t.Helper()
	b.until(`([...`+inFront+`.querySelectorAll("a, button, label, summary")].find((e) => e.innerText.trim().startsWith(%s)).click(), true)`, text)
}

func (b *browser) fill(name, value string) {
	b.t.Helper()
	b.until(`(`+inFront+`.querySelector(%s).value = %s, true)`, "[name="+name+"]:not([type=hidden])", value)
}

// shoot writes a picture of the page, if INTERLOCK_SCREENSHOT names a folder.
func (b *browser) shoot(name string) {
	b.t.Helper()
	if dir := os.Getenv("INTERLOCK_SCREENSHOT"); dir != "" {
		time.Sleep(500 * time.Millisecond)
		Check(b.t, os.WriteFile(filepath.Join(dir, name+".png"), Must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))(b.t), 0o644))
	}
}
