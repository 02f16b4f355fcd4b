// Command empty is the benchmark's floor: a function that does nothing.
package main

import "github.com/aws/aws-lambda-go/lambda"

func main() { lambda.Start(func() {}) }
