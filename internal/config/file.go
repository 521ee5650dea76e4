package config

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// maxFileBytes bounds a configuration file, also with its YAML aliases expanded.
const maxFileBytes = 256 << 20

// A fileError is a fault in a configuration file. Line is zero if it is not known.
type fileError struct {
	path string
	line int
	err  error
}

func (e *fileError) Unwrap() error { return e.err }

func (e *fileError) Error() string {
	if e.line == 0 {
		return fmt.Sprintf("%s: %v", e.path, e.err)
	}
	return fmt.Sprintf("%s:%d: %v", e.path, e.line, e.err)
}

// FromFile returns the Edit that replaces the whole configuration with a file in
// RFC 7951 JSON, or the same in YAML. Its errors, and the Edit's, name the line.
func FromFile(path string) (Edit, error) {
	text, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return func(view View) ([]Change, error) {
		m := fileMerger(view, text)
		m.deleteAbove(compiled().root, nil)
		if err := m.object(m.top()); err != nil {
			return nil, &fileError{path, lineAt(text, m.mark), err}
		}
		return m.changes(), nil
	}, nil
}

// Locate adds the name of a file to an error that came of applying it, and the
// line if the error is one of Complete's. It returns nil for nil.
func Locate(path string, err error) error {
	if _, located := errors.AsType[*fileError](err); located || err == nil {
		return err
	}
	located := &fileError{path: path, err: err}
	fault, ok := errors.AsType[*dataError](err)
	if !ok {
		return located
	}
	// What is missing has no line, so the nearest node above it stands in.
	if text, err := readFile(path); err == nil {
		m, mark := fileMerger(emptyView{}, text), -1
		m.visit = func(path string) {
			if rest, ok := strings.CutPrefix(fault.path, path); ok && (rest == "" || rest[0] == '/') {
				mark = m.mark
			}
		}
		if m.object(m.top()) == nil && mark >= 0 {
			located.line = lineAt(text, mark)
		}
	}
	return located
}

func fileMerger(view View, text string) *merger {
	m := &merger{draft: newDraft(view), cursor: cursor{src: text}, nullIsEmpty: true}
	m.unbracket()
	return m
}

type emptyView struct{}

func (emptyView) Get(Key) Entry                    { return nil }
func (emptyView) All(string) iter.Seq2[Key, Entry] { return func(func(Key, Entry) bool) {} }

// readFile returns a file as valid JSON, with every value on its original line.
func readFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err = errors.Join(err, f.Close()); err != nil {
		return "", err
	}
	text, line, err := toJSON(data, strings.ToLower(filepath.Ext(path)))
	if err != nil {
		return "", &fileError{path, line, Errorf(Invalid, "%w", err)}
	}
	return text, nil
}

func toJSON(data []byte, extension string) (text string, line int, err error) {
	if len(data) > maxFileBytes {
		return "", 0, fmt.Errorf("the file is larger than %d MB", maxFileBytes>>20)
	}
	if text, line, err = decodeText(data); err != nil {
		return "", line, err
	}
	if strings.TrimSpace(text) == "" { // as a failed export leaves it
		return "", 0, errors.New("the file is empty; for the default configuration, write {}")
	}
	if jsonStart.MatchString(text) {
		bare := withoutComments(text)
		offset, err := checkJSON([]byte(bare), bare)
		if err == nil {
			return bare, 0, nil
		}
		if extension != ".yaml" && extension != ".yml" {
			return "", lineAt(bare, offset), err
		}
	}
	return yamlToJSON(text)
}

// decodeText returns UTF-8 or UTF-16 as UTF-8 with Unix line ends.
func decodeText(data []byte) (text string, line int, err error) {
	// A file starts with a byte-order mark or with ASCII, which in UTF-16 has a
	// zero byte.
	if len(data) >= 2 && (data[0] >= 0xFE || data[0] == 0 || data[1] == 0) {
		order := unicode.LittleEndian
		if data[0] == 0 {
			order = unicode.BigEndian
		}
		if data, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", 0, err
		}
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(string(data), "\ufeff"))
	for content := range strings.Lines(text) {
		if line++; !utf8.ValidString(content) || strings.Contains(content, "\x00") {
			return "", line, errors.New("the text is neither UTF-8 nor UTF-16; save the file as UTF-8")
		}
	}
	return text, 0, nil
}

var (
	jsonStart = regexp.MustCompile(`^(?:\s|(?:#|//)[^\n]*\n|/\*(?s:.*?)\*/)*(?:\[\s*)?\{`)
	commentAt = regexp.MustCompile(`^(?:(?:#|//)[^\n]*|/\*(?s:.*?)\*/)`)
)

// withoutComments removes the comments from JSON, and keeps their line ends.
func withoutComments(text string) string {
	var b strings.Builder
	kept, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case c == '\\' && inString:
			i++
		case (c == '#' || c == '/') && !inString:
			found := commentAt.FindString(text[i:])
			if found == "" {
				return b.String() + text[kept:] // not JSON, as the parser will say
			}
			b.WriteString(text[kept:i] + " " + strings.Repeat("\n", strings.Count(found, "\n")))
			kept = i + len(found)
			i = kept - 1
		}
	}
	return b.String() + text[kept:]
}
