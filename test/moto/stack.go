package moto

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// A Cloud is a moto that can create the project's templates, and run their functions.
type Cloud struct {
	Config aws.Config

	root, port string
	functions  sync.Map // *Function, by the name that moto gave it
}

// A Stack is what moto made of a template. Resources and Functions are by logical id.
type Stack struct {
	Outputs   map[string]string
	Resources map[string]string
	Functions map[string]*Function
}

// StartCloud runs server.py on loopback until the test ends. root is the project's root.
func StartCloud(tb testing.TB, root string) *Cloud {
	tb.Helper()
	c := &Cloud{root: root}
	functions := httptest.NewServer(http.HandlerFunc(c.serveFunction))
	tb.Cleanup(functions.Close)
	address, _ := url.Parse(functions.URL)
	c.port = FreePort(tb)
	c.Config = trial.AWS("http://127.0.0.1:"+c.port, http.DefaultTransport)
	Serve(tb, c.python("server.py", c.port, address.Port()), c.port)
	return c
}

// Command returns a command that has dummy credentials for this moto, and none of the caller's settings for AWS or revoker.
func (c *Cloud) Command(name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Env = slices.Concat(slices.DeleteFunc(os.Environ(), isSetting), c.variables())
	return command
}

func isSetting(variable string) bool {
	return strings.HasPrefix(variable, "AWS_") || strings.HasPrefix(variable, "REVOKER_")
}

func (c *Cloud) variables() []string {
	// A call that ignores the endpoint goes to a closed port, not to AWS.
	const closed, direct = "http://127.0.0.1:1", "127.0.0.1"
	return []string{
		"AWS_ENDPOINT_URL=" + *c.Config.BaseEndpoint, "AWS_REGION=" + sandbox.Region, "AWS_DEFAULT_REGION=" + sandbox.Region,
		"AWS_ACCESS_KEY_ID=dummy", "AWS_SECRET_ACCESS_KEY=dummy", "AWS_EC2_METADATA_DISABLED=true",
		"AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull,
		"HTTPS_PROXY=" + closed, "https_proxy=" + closed, "NO_PROXY=" + direct, "no_proxy=" + direct,
	}
}

func (c *Cloud) python(script string, args ...string) *exec.Cmd {
	return c.Command("python3", append([]string{"-B", filepath.Join(c.root, "test", "moto", script)}, args...)...)
}

// Create translates a template and creates it. The error names a type that moto cannot make, or a parameter that is not allowed.
func (c *Cloud) Create(template, name string, parameters map[string]string) (*Stack, error) {
	args := []string{c.port, template, name}
	for key, value := range parameters {
		args = append(args, key+"="+value)
	}
	var stderr bytes.Buffer
	command := c.python("create.py", args...)
	command.Stderr = &stderr
	printed, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s was not created: %w\n%s", template, err, &stderr)
	}
	var stack Stack
	err = json.Unmarshal(printed, &stack)
	return &stack, err
}

// serveFunction takes the invocations that moto makes, such as the steps of a rotation.
func (c *Cloud) serveFunction(w http.ResponseWriter, r *http.Request) {
	function, running := c.functions.Load(strings.TrimPrefix(r.URL.Path, "/"))
	if !running {
		http.Error(w, "the test has not started this function", http.StatusNotFound)
		return
	}
	event, _ := io.ReadAll(r.Body) // the function refuses a cut-off event
	answer, err := function.(*Function).Invoke(r.Context(), event)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	_, _ = w.Write(answer)
}
