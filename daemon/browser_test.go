package daemon

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "save a picture of each page of the dashboard in this folder")

// A browser is one tab of Chromium. A script error, or a breach of the content
// security policy, fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context
	url string
}

func openBrowser(t *testing.T, url string) *browser {
	program, err := exec.LookPath("chromium")
	switch {
	case testing.Short():
		t.Skip("starts a browser")
	case err != nil && os.Getenv("CI") == "":
		t.Skip(err)
	case err != nil:
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, giveUp := context.WithTimeout(context.Background(), 6*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b := &browser{t, ctx, url}
	b.do(chromedp.EmulateViewport(1280, 900))
	messages, listened := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(listened)
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Type == chromedp.ConsoleException || strings.Contains(message.Text, "Content Security Policy") {
				t.Errorf("in the browser: %s", message.Text)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); stopBrowser(); giveUp(); <-listened })
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func evaluate[T any](b *browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// await outlasts a navigation, during which the expression may fail.
func (b *browser) await(expression string) {
	b.t.Helper()
	for giveUp := time.Now().Add(90 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		if holds, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")); holds {
			return
		}
		if time.Now().After(giveUp) {
			b.t.Fatalf("never true: %s\nThe page says: %.3000s", expression, evaluate[string](b, "document.body.innerText"))
		}
	}
}

func (b *browser) awaitText(text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// show opens a page of the dashboard and waits for a text on it.
func (b *browser) show(fragment, text string) {
	b.t.Helper()
	evaluate[string](b, fmt.Sprintf("location.hash = %q", fragment))
	b.awaitText(text)
}

// press types keys into the first element that a selector matches.
func (b *browser) press(selector, keys string) {
	b.t.Helper()
	b.await(fmt.Sprintf("(document.querySelector(%q).focus(), document.activeElement.matches(%[1]q))", selector))
	b.do(chromedp.KeyEvent(keys))
}

// inspect checks that the page is whole and fits a desktop and a phone.
func (b *browser) inspect(name string) {
	b.t.Helper()
	b.await(`!document.querySelector("[aria-busy]") && [...document.images].every((i) => i.complete && i.naturalWidth > 0)`)
	if trouble := evaluate[string](b, `[...document.querySelectorAll(".error")].map((e) => e.textContent).join("")`); trouble != "" {
		b.t.Errorf("%s shows an error: %s", name, trouble)
	}
	if evaluate[bool](b, `[...document.querySelectorAll("input, select")].some((e) => !e.labels.length && !e.ariaLabel)`) {
		b.t.Errorf("%s has a control without a label", name)
	}
	for _, width := range []int64{375, 1280} {
		b.do(chromedp.EmulateViewport(width, 900))
		if got := evaluate[int64](b, "document.documentElement.scrollWidth"); got > width {
			b.t.Errorf("%s is %d pixels wide on a screen of %d", name, got, width)
		}
		if *screenshots == "" {
			continue
		}
		time.Sleep(500 * time.Millisecond)
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		if err == nil {
			err = os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o666)
		}
		if err != nil {
			b.t.Fatal(err)
		}
	}
}
