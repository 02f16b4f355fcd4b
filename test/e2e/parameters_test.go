//go:build e2e

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// savesParameters matches what makes SAM keep parameters in samconfig.toml, from where an upgrade sends them again.
var savesParameters = regexp.MustCompile(`--guided|sam deploy.* -g\b|--save-params|parameter_overrides`)

// warning matches the parts of the deployment page that tell people not to do that.
var warning = regexp.MustCompile(`(?s)### Keep parameters out of samconfig.toml\n.*?\n#|\[no .parameter_overrides.\]`)

func TestTheDocsGiveOnlyTheSafeWayToChangeAParameter(t *testing.T) {
	texts := pages(t)
	config, err := os.ReadFile(filepath.Join(root, "samconfig.toml"))
	if err != nil {
		t.Fatal(err)
	}
	texts["samconfig.toml"] = string(config)
	for path, text := range texts {
		for line := range strings.Lines(warning.ReplaceAllString(text, "")) {
			if savesParameters.MatchString(line) {
				t.Errorf("%s saves parameters, so an upgrade would undo later changes: %s", path, line)
			}
			if strings.Count(line, "sam deploy") != strings.Count(line, "sam build && sam deploy") {
				t.Errorf("%s deploys without building: %s", path, line)
			}
			if strings.Contains(line, "aws cloudformation update-stack") {
				t.Errorf("%s resets the parameters that it does not name: %s", path, line)
			}
		}
	}
}
