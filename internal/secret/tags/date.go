package tags

import (
	"strconv"
	"strings"
	"time"
)

var dateSpellings = strings.NewReplacer("/", "-", "UTC", "", "GMT", "", "Z", "", "T", " ")

// ParseDate reads a date that can mean only one moment: year first, or ten-digit Unix seconds.
// A zone's name is refused, since most stand for more than one offset.
func ParseDate(text string) (time.Time, bool) {
	seconds, err := strconv.ParseUint(text, 10, 63)
	isUnixTime := err == nil && len(text) == 10 && text[0] != '0'
	if isUnixTime {
		return time.Unix(int64(seconds), 0).UTC(), true
	}
	words := strings.Fields(dateSpellings.Replace(strings.ToUpper(text)))
	if len(words) == 0 {
		return time.Time{}, false
	}
	text = words[0] + " " + strings.Join(words[1:], "") // the day, and then the time with its zone
	for _, clock := range []string{"", "15:04", "15:04:05", "3PM", "3:04PM", "3:04:05PM"} {
		for _, zone := range []string{"", "-07:00", "-0700", "-07"} {
			date, err := time.Parse("2006-1-2 "+clock+zone, text)
			// A year before 2000 is a slip or a program's zero value, and would revoke at once.
			if err == nil && date.Year() >= 2000 {
				return date.UTC(), true
			}
		}
	}
	return time.Time{}, false
}
