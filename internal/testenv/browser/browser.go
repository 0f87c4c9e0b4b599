// Package browser shows HTML files to tests in headless Chromium.
package browser

import (
	"context"
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/burstfit/burstfit/internal/testenv"
)

// Page is a file that is open in the browser. Its methods fail the test on an error.
type Page struct {
	tb  testing.TB
	tab context.Context
}

// Open shows a file in a laptop's window until the test ends. It checks what
// holds for every page, as [Page.Go] does.
func Open(tb testing.TB, path string) *Page {
	tb.Helper()
	opts := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(testenv.Program(tb, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium has no sandbox for root
		chromedp.WSURLReadTimeout(2 * time.Minute),
	})
	process, stop := chromedp.NewExecAllocator(context.WithoutCancel(tb.Context()), opts...)
	tb.Cleanup(stop)
	tab, closeTab := chromedp.NewContext(process)
	tb.Cleanup(closeTab)
	p := &Page{tb, tab}
	run(p, chromedp.EmulateViewport(1280, 800))
	p.Go(path)
	return p
}

// Go shows another file. The test fails if the page has a script, refers to
// anything that would be loaded, links to a missing part of itself, or is wider
// than the window.
func (p *Page) Go(path string) {
	p.tb.Helper()
	path, err := filepath.Abs(path)
	if err != nil {
		p.tb.Fatal(err)
	}
	run(p, chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()))
	for _, fault := range run(p, chromedp.Evaluate[[]string](faults)) {
		p.tb.Errorf("%s %s", path, fault)
	}
}

const faults = `[
	...[...document.querySelectorAll('script, [src], link:not([href^="data:"])')].map(e => 'has ' + e.outerHTML),
	...[...document.querySelectorAll('a[href^="#"]')].filter(a => !document.getElementById(a.hash.slice(1))).map(a => 'lacks ' + a.hash),
	...(document.documentElement.scrollWidth > innerWidth ? ['is wider than the window'] : []),
]`

// Unfold opens every folded part. The test fails if a table is then cut off.
func (p *Page) Unfold() {
	p.tb.Helper()
	p.each("details", "String(e.open = true)")
	for _, table := range p.each(".scroll", "e.scrollWidth > e.clientWidth ? e.innerText : ''") {
		if table != "" {
			p.tb.Errorf("this table is cut off: %s", table)
		}
	}
}

// Click clicks the elements that match a CSS selector.
func (p *Page) Click(selector string) {
	p.tb.Helper()
	p.each(selector, "String(e.click())")
}

// Texts returns the text of each element that matches a CSS selector.
func (p *Page) Texts(selector string) []string {
	p.tb.Helper()
	return p.each(selector, "e.innerText ?? e.textContent")
}

// Links returns the address of each link that matches a CSS selector, as written.
func (p *Page) Links(selector string) []string {
	p.tb.Helper()
	return p.each(selector, "e.getAttribute('href')")
}

func (p *Page) each(selector, expression string) []string {
	p.tb.Helper()
	quoted, _ := json.Marshal(selector) // a string always has an encoding
	return run(p, chromedp.Evaluate[[]string]("[...document.querySelectorAll("+string(quoted)+")].map(e => "+expression+")"))
}

// PDF prints the page.
func (p *Page) PDF() []byte {
	p.tb.Helper()
	return run(p, chromedp.PrintToPDF())
}

func run[T any](p *Page, action chromedp.Action[T]) T {
	p.tb.Helper()
	result, err := chromedp.Run(p.tab, action)
	if err != nil {
		p.tb.Fatalf("chromium: %v", err)
	}
	return result
}
