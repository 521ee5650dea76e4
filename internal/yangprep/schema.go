package main

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

var (
	embeddedSchema = regexp.MustCompile(`ySchema = \[\]byte\{\n([^}]*\n)\t\}`)
	notHex         = regexp.MustCompile(`0x|[\s,]`)
)

// settleSchema makes the generated code the same on every run. The schema that ygot
// embeds lists each node's augmentations in the order of a Go map, so they are removed:
// their nodes are among the children anyway.
func settleSchema(source []byte) ([]byte, error) {
	at := embeddedSchema.FindSubmatchIndex(source)
	if at == nil {
		return nil, errors.New("the generated code holds no schema")
	}
	unzipped, err := gzip.NewReader(hex.NewDecoder(bytes.NewReader(notHex.ReplaceAll(source[at[2]:at[3]], nil))))
	if err != nil {
		return nil, err
	}
	var root json.RawMessage
	if err := json.NewDecoder(unzipped).Decode(&root); err != nil {
		return nil, err
	}
	if root, err = withoutAugmentations(root); err != nil {
		return nil, err
	}

	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write(root); err != nil {
		return nil, err
	}
	if err := zipper.Close(); err != nil {
		return nil, err
	}
	var literal []byte
	for line := range slices.Chunk(zipped.Bytes(), 16) {
		literal = fmt.Appendf(literal, "\t\t%s,\n", bytes.ReplaceAll(fmt.Appendf(nil, "% #x", line), []byte(" "), []byte(", ")))
	}
	return slices.Concat(source[:at[2]], literal, source[at[3]:]), nil
}

// withoutAugmentations takes and returns a goyang Entry in JSON.
func withoutAugmentations(entry json.RawMessage) (json.RawMessage, error) {
	var fields, children map[string]json.RawMessage
	err := json.Unmarshal(entry, &fields)
	if err != nil || fields["Dir"] == nil {
		return entry, err
	}
	delete(fields, "Augmented")
	if err := json.Unmarshal(fields["Dir"], &children); err != nil {
		return nil, err
	}
	for name, child := range children {
		if children[name], err = withoutAugmentations(child); err != nil {
			return nil, err
		}
	}
	if fields["Dir"], err = json.Marshal(children); err != nil {
		return nil, err
	}
	return json.Marshal(fields)
}
