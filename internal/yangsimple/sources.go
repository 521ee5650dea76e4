package yangsimple

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

// loadModules parses our modules and every one that ietf.lock pins, by name.
func loadModules(ietfDir string) (map[string]*statement, error) {
	texts := map[string][]byte{}
	lock, err := fs.ReadFile(yang.Files(), "ietf.lock")
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(string(lock)) {
		sum, source, _ := strings.Cut(strings.TrimSpace(line), " ")
		if sum == "#" {
			continue
		}
		if texts[path.Base(source)], err = published(ietfDir, source, sum); err != nil {
			return nil, err
		}
	}
	ours, err := fs.Glob(yang.Files(), "*.yang")
	if err != nil {
		return nil, err
	}
	for _, file := range ours {
		if texts[file], err = fs.ReadFile(yang.Files(), file); err != nil {
			return nil, err
		}
	}

	modules := map[string]*statement{}
	for file, text := range texts {
		module, err := parse(file, text)
		if err != nil {
			return nil, err
		}
		modules[module.argument] = module
	}
	return modules, nil
}

// published returns a module from dir, or from its source when dir is empty.
func published(dir, source, sum string) ([]byte, error) {
	file := path.Base(source)
	var text []byte
	var err error
	if dir != "" {
		text, err = os.ReadFile(filepath.Join(dir, file))
	} else {
		text, err = download(source)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; the folder of published modules needs %s, from %s", err, file, source)
	}
	if got := fmt.Sprintf("%x", sha256.Sum256(text)); got != sum {
		return nil, fmt.Errorf("%s has SHA-256 %s, but ietf.lock pins %s", file, got, sum)
	}
	return text, nil
}

func download(url string) ([]byte, error) {
	client := http.Client{Timeout: time.Minute}
	response, err := client.Get(url)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close() //nolint:errcheck // only read from
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", url, response.Status)
	}
	return io.ReadAll(response.Body)
}
