package github

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Each of these has the repository and the number.
var (
	shortForm = regexp.MustCompile(`^([^/]+/[^/#]+)#(\d+)$`)
	pagePath  = regexp.MustCompile(`^/([^/]+/[^/]+)/security/secret-scanning/(\d+)/*$`)
	apiPath   = regexp.MustCompile(`/repos/([^/]+/[^/]+)/secret-scanning/alerts/(\d+)(?:/locations)?/*$`)
)

var errNoAlert = errors.New("that is not a secret scanning alert; " +
	"give OWNER/REPO#7, or its address, such as https://github.com/OWNER/REPO/security/secret-scanning/7")

// ParseAlert reads OWNER/REPO#7, or the address of an alert's page or of its route in the API.
// It refuses an address of any other GitHub than the one at api, where the same name and number are another alert.
func ParseAlert(text, api string) (Alert, error) {
	text = strings.Trim(text, " \t\r\n<>")
	if match := shortForm.FindStringSubmatch(text); match != nil {
		return alertOf(match)
	}
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	address, err := url.Parse(text)
	if err != nil || address.Scheme != "https" && address.Scheme != "http" {
		return Alert{}, errNoAlert
	}
	match := pagePath.FindStringSubmatch(address.Path)
	if match == nil {
		match = apiPath.FindStringSubmatch(address.Path)
	}
	if match == nil {
		return Alert{}, errNoAlert
	}
	base, err := url.Parse(api)
	if err != nil {
		return Alert{}, err
	}
	if !slices.Contains(hostsOf(base), hostOf(address)) {
		return Alert{}, fmt.Errorf("the alert is on %s, but revoker's GitHub is %s, so nothing was sent; "+
			"check the address, and --stack or --github-url", hostOf(address), hostOf(base))
	}
	return alertOf(match)
}

func alertOf(match []string) (Alert, error) {
	number, err := strconv.ParseInt(match[2], 10, 64)
	alert := Alert{Repository: match[1], Number: number}
	if err != nil || !alert.Valid() {
		return Alert{}, errNoAlert
	}
	return alert, nil
}

func hostOf(address *url.URL) string {
	return strings.TrimSuffix(strings.ToLower(address.Host), ":443")
}

// hostsOf returns the hosts of an API and of its web pages. One on loopback, such as the sandbox, stands in for github.com.
func hostsOf(api *url.URL) []string {
	site := strings.TrimPrefix(hostOf(api), "api.")
	isStandIn := api.Hostname() == "localhost" || net.ParseIP(api.Hostname()).IsLoopback()
	if site == "github.com" || isStandIn {
		return []string{hostOf(api), "github.com", "www.github.com", "api.github.com"}
	}
	return []string{hostOf(api), site}
}
