"""The official SDKs behind one interface, with nothing changed but their base URL."""

from collections.abc import Iterator

import anthropic
import openai
from google import genai

from harness.clients import PROMPT


class OpenAI:
    forbidden = openai.PermissionDeniedError

    def __init__(self, url: str, key: str) -> None:
        self.client = openai.OpenAI(base_url=f"{url}/v1", api_key=key, timeout=15)

    def ask(self) -> str:
        return self.client.chat.completions.create(**PROMPT).choices[0].message.content

    def stream(self) -> Iterator[str | None]:
        for chunk in self.client.chat.completions.create(**PROMPT, stream=True):
            yield chunk.choices[0].delta.content


class Anthropic:
    forbidden = anthropic.PermissionDeniedError

    def __init__(self, url: str, key: str) -> None:
        self.client = anthropic.Anthropic(base_url=url, api_key=key, timeout=15)

    def ask(self) -> str:
        return self.client.messages.create(**PROMPT, max_tokens=8).content[0].text

    def stream(self) -> Iterator[str | None]:
        with self.client.messages.stream(**PROMPT, max_tokens=8) as stream:
            yield from stream.text_stream


class Gemini:
    forbidden = genai.errors.ClientError

    def __init__(self, url: str, key: str) -> None:
        options = {"base_url": url, "timeout": 15_000}
        self.client = genai.Client(vertexai=False, api_key=key, http_options=options)

    def ask(self) -> str:
        return self.client.models.generate_content(model="test", contents="Hi").text

    def stream(self) -> Iterator[str | None]:
        for chunk in self.client.models.generate_content_stream(model="test", contents="Hi"):
            yield chunk.text
