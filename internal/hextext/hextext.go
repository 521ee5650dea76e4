// Package hextext reads bytes as people and tools spell them in hexadecimal.
package hextext

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// comments are those of shell and C, and the declaration around Wireshark's C array.
	comments = regexp.MustCompile(`(?s:/\*.*?\*/)|(?m:(#|//).*$)|(?m:^[\w ]*\bchar +\w+\[\d*\] *=)`)
	// dumpLine is an offset and the rest, as from Wireshark, tcpdump -x, xxd or hexdump -C.
	dumpLine = regexp.MustCompile(`^\s*(?:0x)?([0-9A-Fa-f]{4,8})(?::\s+|\s\s+|\s*$)(.*)`)
	// dumpBytes is what comes between the offset and the column of text.
	dumpBytes = regexp.MustCompile(`^(?:[0-9A-Fa-f]{2}(?: |$)){8} (?:[0-9A-Fa-f]{2}(?: |$)){1,8}|^(?:(?:[0-9A-Fa-f]{2}){1,2}(?: |$))+`)
)

// Parse returns the bytes that text spells. It takes plain digits with any of the usual
// separators and prefixes, C arrays and escaped strings, and dumps with offsets.
func Parse(text string) ([]byte, error) {
	parse := parsePlain
	if isDump(text) {
		parse = parseDump
	}
	data, err := parse(text)
	if err == nil && len(data) == 0 {
		return nil, errors.New("the input holds no bytes")
	}
	return data, err
}

// isDump tells a first offset, which is 0, from a first byte of PCEP or Ethernet in a group of its own.
func isDump(text string) bool {
	first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	m := dumpLine.FindStringSubmatch(first)
	return m != nil && strings.Trim(m[1], "0") == ""
}

func parseDump(text string) (data []byte, err error) {
	start := 0 // of the packet in hand, since a dump may hold several
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		m := dumpLine.FindStringSubmatch(line)
		if m == nil {
			return nil, fmt.Errorf("line %d does not start with an offset, as the first line does (for hexdump, give -v)", i+1)
		}
		offset, _ := strconv.ParseInt(m[1], 16, 64) // The pattern has checked it.
		if offset == 0 {
			start = len(data)
		} else if int(offset) != len(data)-start {
			return nil, fmt.Errorf("line %d has the offset %s, but follows %#x bytes", i+1, m[1], len(data)-start)
		}
		if data, err = hex.AppendDecode(data, []byte(strings.ReplaceAll(dumpBytes.FindString(m[2]), " ", ""))); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return data, nil
}

func parsePlain(text string) (data []byte, err error) {
	text = comments.ReplaceAllStringFunc(text, func(comment string) string { return strings.Repeat("\n", strings.Count(comment, "\n")) })
	prefixes := strings.NewReplacer(`\x`, " 0x", "0X", " 0x", "0x", " 0x")
	for i, line := range strings.Split(text, "\n") {
		// A line may end in the middle of a byte, where a terminal has folded a long one.
		for _, group := range strings.FieldsFunc(prefixes.Replace(line), isSeparator) {
			digits, prefixed := strings.CutPrefix(group, "0x")
			if prefixed && len(digits) == 1 {
				digits = "0" + digits
			}
			if strings.Trim(digits, "0123456789abcdefABCDEF") != "" {
				return nil, fmt.Errorf("line %d: %.40q is not hexadecimal", i+1, group)
			}
			data = append(data, digits...)
		}
	}
	if len(data)%2 != 0 {
		return nil, fmt.Errorf("there are %d hexadecimal digits, so one is missing", len(data))
	}
	return hex.AppendDecode(nil, data)
}

func isSeparator(r rune) bool { return strings.ContainsRune(" \t\r\u00a0:,;.-\"'\\{}[]", r) }
