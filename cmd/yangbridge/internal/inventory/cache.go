package inventory

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/config"
	"github.com/yangbridge/yangbridge/internal/atomicfile"
)

const cacheVersion = 1

// cached is the stored form of an inventory's last good list.
type cached struct {
	Version int `json:"version"`
	// Inventory is for people.
	Inventory string   `json:"inventory"`
	Devices   []device `json:"devices"`
}

func cachePath(dir string, i config.Inventory) string {
	return filepath.Join(dir, "inventories-v1", fmt.Sprintf("%x.json", sha256.Sum256([]byte(i.File+i.URL))))
}

func readCache(path string) ([]device, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var c cached
	if json.Unmarshal(data, &c) != nil || c.Version != cacheVersion || c.Devices == nil {
		return nil, fmt.Errorf("%s is damaged, or not of version %d", path, cacheVersion)
	}
	return c.Devices, nil
}

func writeCache(path, name string, devices []device) error {
	data, err := json.Marshal(cached{Version: cacheVersion, Inventory: name, Devices: devices})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, data, 0o600)
}
