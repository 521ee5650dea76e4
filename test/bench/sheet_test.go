//go:build bench && linux

package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
)

// A sheet collects figures, and prints them as a Markdown table.
type sheet struct {
	row     string // to which new figures belong
	figures []*figure
	notes   []string
}

type figure struct {
	row, what, unit string
	values          []float64
	target          string
	meets           func(median float64) bool
}

// record adds one run's value of a figure.
func (s *sheet) record(what string, value float64, unit string) *figure {
	i := slices.IndexFunc(s.figures, func(f *figure) bool { return f.row == s.row && f.what == what })
	if i < 0 {
		i, s.figures = len(s.figures), append(s.figures, &figure{row: s.row, what: what, unit: unit})
	}
	s.figures[i].values = append(s.figures[i].values, value)
	return s.figures[i]
}

var timeUnits = map[string]time.Duration{" µs": time.Microsecond, " ms": time.Millisecond, " s": time.Second}

func (s *sheet) time(what string, d time.Duration, unit string) *figure {
	return s.record(what, ratio(d, timeUnits[" "+unit]), " "+unit)
}

func (s *sheet) note(text string) {
	if !slices.Contains(s.notes, text) {
		s.notes = append(s.notes, text)
	}
}

func (f *figure) atMost(limit float64) {
	f.target, f.meets = "≤ "+round(limit)+f.unit, func(v float64) bool { return v <= limit }
}

func (f *figure) atLeast(limit float64) {
	f.target, f.meets = "≥ "+round(limit)+f.unit, func(v float64) bool { return v >= limit }
}

func (s *sheet) print(w io.Writer) {
	fmt.Fprintln(w, "| row | figure | median | range | target | verdict |\n|---|---|--:|--:|--:|---|")
	previous := ""
	for _, f := range s.figures {
		row, verdict, median := "", "", percentile(f.values, 50)
		if f.row != previous {
			row, previous = "`"+f.row+"`", f.row
		}
		if f.meets != nil {
			verdict = map[bool]string{true: "met", false: "**missed**"}[f.meets(median)]
		}
		fmt.Fprintf(w, "| %s | %s | %s%s | %s–%s | %s | %s |\n",
			row, f.what, round(median), f.unit, round(slices.Min(f.values)), round(slices.Max(f.values)), f.target, verdict)
	}
	for _, note := range s.notes {
		fmt.Fprintf(w, "\n%s\n", note)
	}
}

// percentile goes by the nearest rank.
func percentile[V float64 | time.Duration](values []V, p int) V {
	return slices.Sorted(slices.Values(values))[(len(values)*p+99)/100-1]
}

func ratio[N int | time.Duration](a, b N) float64 { return float64(a) / float64(b) }

// round keeps three significant digits.
func round(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64) // it reads whatever FormatFloat writes
	if v >= 1000 && !math.IsInf(v, 0) {
		return thousands(int(v))
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}
