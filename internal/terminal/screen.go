// Package terminal shows a gateway's tree to a person, as tables and as lines of
// changes, or to a script as JSON.
package terminal

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A Screen is where output goes, and in what form.
type Screen struct {
	Out io.Writer
	// Notes takes remarks that are not data, such as that a table is empty.
	Notes io.Writer
	// Width is the number of columns that tables must fit, or 0 for no limit.
	Width  int
	Colour bool
	JSON   bool
}

func (s Screen) note(format string, args ...any) { fmt.Fprintf(s.Notes, format+"\n", args...) }

// Escape sequences of ECMA-48.
const (
	bold   = "\x1b[1m"
	red    = "\x1b[31m"
	green  = "\x1b[32m"
	yellow = "\x1b[33m"
	plain  = "\x1b[0m"
)

var statusColours = map[string]string{
	"up": green, "active": green, "applied": green, "allocated": green, "finished": green, "cleared": green,
	"fallback": yellow, "pending": yellow, "deleting": yellow, "stale": yellow, "going-up": yellow, "going-down": yellow,
	"ongoing": yellow, "opening": yellow, "warning": yellow,
	"down": red, "held-down": red, "pool-exhausted": red, "rejected": red, "diverged": red, "failed": red,
	"raised": red, "major": red, "critical": red,
}

func (s Screen) paint(colour, text string) string {
	if !s.Colour || colour == "" {
		return text
	}
	return colour + text + plain
}

func unprintable(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }

// Printable returns text from a router or a gateway as it is, or quoted if a terminal
// would act on any of it.
func Printable(text string) string {
	if strings.ContainsFunc(text, unprintable) {
		return strconv.Quote(text)
	}
	return text
}

// writeJSON writes a value with every character that a terminal would act on escaped,
// which JSON itself asks only of the first 32.
func writeJSON(w *bufio.Writer, value []byte) {
	for _, r := range string(value) {
		if !unprintable(r) {
			_, _ = w.WriteRune(r) // Flush reports it.
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(w, `\u%04x`, unit)
		}
	}
}

// array writes values as a JSON array, one on each line.
func (s Screen) array(values iter.Seq[[]byte]) error {
	w, separator := bufio.NewWriter(s.Out), "\n"
	fmt.Fprint(w, "[")
	for value := range values {
		fmt.Fprint(w, separator)
		writeJSON(w, value)
		separator = ",\n"
	}
	fmt.Fprint(w, "\n]\n")
	return w.Flush()
}
