package terminal

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
)

const (
	gap = "  "
	// narrowest is the width below which a column is not squeezed.
	narrowest = 8
	// remarkIndent sets off a remark that goes below its row.
	remarkIndent = "    "
)

type column struct {
	title string
	kind  columnKind
	// spare, if not 0, lets the column be left out on a narrow screen; the highest goes first.
	spare int
}

type columnKind int

const (
	fixedColumn  columnKind = iota // never cut, since half an address or label is another one
	statusColumn                   // the same, and coloured
	nameColumn                     // cut in the middle, as a last resort
	remarkColumn                   // the last; goes below its row where it does not fit beside it
)

// A table asks for each row twice, to measure it and to write it, so that a million need no memory.
type table struct {
	columns []column
	rows    int
	row     func(i int) []string
}

func (t table) cells(i int) []string {
	cells := t.row(i)
	for c, cell := range cells {
		if t.columns[c].kind != remarkColumn {
			cell = cmp.Or(cell, "-")
		}
		cells[c] = Printable(cell)
	}
	return cells
}

// layout returns the width of each column, which is 0 for one that is left out, and
// whether the remarks go below.
func (t table) layout(screen int) (widths []int, below bool) {
	widths = make([]int, len(t.columns))
	for i := range t.rows {
		for c, cell := range t.cells(i) {
			widths[c] = max(widths[c], runewidth.StringWidth(cell))
		}
	}
	for c, column := range t.columns {
		if widths[c] > 0 {
			widths[c] = max(widths[c], len(column.title))
		}
	}
	excess := func() int {
		total := -len(gap)
		for _, width := range widths {
			if width > 0 {
				total += width + len(gap)
			}
		}
		return total - screen
	}
	if screen == 0 || excess() <= 0 {
		return widths, false
	}
	if last := len(widths) - 1; t.columns[last].kind == remarkColumn {
		widths[last], below = 0, true
	}
	for spare := len(widths); spare > 0 && excess() > 0; spare-- {
		if c := slices.IndexFunc(t.columns, func(c column) bool { return c.spare == spare }); c >= 0 {
			widths[c] = 0
		}
	}
	for c, column := range t.columns {
		if column.kind == nameColumn && widths[c] > narrowest && excess() > 0 {
			widths[c] = max(widths[c]-excess(), narrowest)
		}
	}
	return widths, below
}

func (s Screen) table(t table) error {
	widths, below := t.layout(s.Width)
	w := bufio.NewWriter(s.Out)
	titles := make([]string, len(t.columns))
	for c, column := range t.columns {
		titles[c] = column.title
	}
	fmt.Fprintln(w, s.paint(bold, Screen{}.line(t.columns, widths, titles)))
	for i := range t.rows {
		cells := t.cells(i)
		fmt.Fprintln(w, s.line(t.columns, widths, cells))
		if remark := cells[len(cells)-1]; below && remark != "" {
			for _, line := range wrap(remark, s.Width-len(remarkIndent)) {
				fmt.Fprintln(w, remarkIndent+line)
			}
		}
	}
	return w.Flush()
}

func (s Screen) line(columns []column, widths []int, cells []string) string {
	var b strings.Builder
	for c, cell := range cells {
		if widths[c] == 0 {
			continue
		}
		cell = shorten(cell, widths[c])
		padding := widths[c] - runewidth.StringWidth(cell)
		if columns[c].kind == statusColumn {
			cell = s.paint(statusColours[cell], cell)
		}
		b.WriteString(cell + strings.Repeat(" ", max(padding, 0)) + gap)
	}
	return strings.TrimRight(b.String(), " ")
}

// shorten keeps both ends, since generated names often differ only in the last characters.
func shorten(text string, width int) string {
	full := runewidth.StringWidth(text)
	if full <= width {
		return text
	}
	head := runewidth.Truncate(text, width-width/2, "…")
	return head + runewidth.TruncateLeft(text, full-width/2, "")
}

// wrap breaks text at spaces, and within a word only if that is longer than a line.
func wrap(text string, width int) (lines []string) {
	width = max(width, narrowest)
	for runewidth.StringWidth(text) > width {
		line := runewidth.Truncate(text, width, "")
		if space := strings.LastIndexByte(line, ' '); space > 0 && text[len(line)] != ' ' {
			line = line[:space]
		}
		lines, text = append(lines, line), strings.TrimLeft(text[len(line):], " ")
	}
	if text != "" {
		lines = append(lines, text)
	}
	return lines
}
