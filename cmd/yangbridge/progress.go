package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	// progressAfter is how long a command may work without a word.
	progressAfter = 2 * time.Second
	progressEvery = 250 * time.Millisecond
	eraseLine     = "\r\x1b[K"
)

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// progress is a line on a terminal that says what a slow command is doing.
type progress struct {
	doing atomic.Pointer[string]
	// stop erases the line. It may be called more than once.
	stop func()
}

// showProgress writes nothing unless w is a terminal.
func showProgress(w io.Writer, doing string) *progress {
	if !isTerminal(w) {
		w = io.Discard
	}
	return startProgress(w, doing)
}

func startProgress(w io.Writer, doing string) *progress {
	p, stopping := new(progress), make(chan struct{})
	p.say("%s", doing)
	var drawing sync.WaitGroup
	drawing.Go(func() { p.draw(w, stopping) })
	p.stop = sync.OnceFunc(func() {
		close(stopping)
		drawing.Wait()
	})
	return p
}

func (p *progress) say(format string, args ...any) { p.doing.Store(new(fmt.Sprintf(format, args...))) }

func (p *progress) draw(w io.Writer, stopping <-chan struct{}) {
	began := time.Now()
	select {
	case <-time.After(progressAfter):
	case <-stopping:
		return
	}
	defer fmt.Fprint(w, eraseLine)
	for {
		fmt.Fprintf(w, "%s%s (%.0f s)", eraseLine, *p.doing.Load(), time.Since(began).Seconds())
		select {
		case <-time.After(progressEvery):
		case <-stopping:
			return
		}
	}
}
