import calendar
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from reserving.measures import Measure
from reserving.reading import limits
from reserving.reading.options import ReadingOptions
from reviews.loading.staging import Upload
from reviews.portfolio.models import UNIT_CHOICES, Basis, Component, Review, Segment
from reviews.web.forms import DateInput

PASTED_NAME = "Pasted text.txt"


class UploadForm(forms.Form):
    file = forms.FileField(required=False, widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xlsm"}))
    text = forms.CharField(
        label="Or paste from a spreadsheet",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 9, "wrap": "off", "spellcheck": "false", "class": "pasted"}),
    )

    def clean(self) -> dict[str, Any]:
        file: UploadedFile | None = self.cleaned_data.get("file")
        text = self.cleaned_data.get("text", "")
        if not self.errors and bool(file) == bool(text.strip()):
            raise forms.ValidationError("Choose a file or paste a triangle" + (", not both." if file else "."))
        if file and (file.size or 0) > limits.FILE_BYTES:
            raise forms.ValidationError(f"{file.name} is larger than {limits.FILE_BYTES // 2**20} MB.")
        upload = Upload(file.name or "", file.read(), False) if file else Upload(PASTED_NAME, text.encode(), True)
        return {**self.cleaned_data, "upload": upload}


def _option(label: str, choices: Any, coerce: Any) -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label=label, choices=[("", "As the file shows"), *choices], coerce=coerce, empty_value=None, required=False
    )


def _is_yes(answer: str) -> bool:
    return answer == "yes"


class OptionsForm(forms.Form):
    """One field for each of the reader's options."""

    as_of = forms.DateField(label="Valuation date", widget=DateInput, help_text="Later figures are ignored.")
    measure = _option("The figures are", [(each.value, each.label) for each in Measure], Measure)
    incremental = _option("Cumulative or not", [("no", "Cumulative"), ("yes", "Incremental")], _is_yes)
    lag_months = _option("One lag is", [(12, "A year"), (6, "A half-year"), (3, "A quarter"), (1, "A month")], int)
    day_first = _option("Dates are written", [("no", "Month first"), ("yes", "Day first")], _is_yes)
    year_end = _option("Years end in", list(enumerate(calendar.month_name))[1:], int)
    decimal = _option("Decimal mark", [(".", "Point: 1,234.5"), (",", "Comma: 1.234,5")], str)

    @property
    def options(self) -> ReadingOptions:
        return ReadingOptions(**self.cleaned_data)


class ConfirmForm(forms.Form):
    unit = forms.TypedChoiceField(
        label="The file's amounts are in", choices=[("", "Choose the unit"), *UNIT_CHOICES], coerce=int
    )
    currency = forms.CharField(max_length=3)
    redate = forms.BooleanField(required=False)

    def clean_currency(self) -> str:
        return str(self.cleaned_data["currency"]).upper()


class DestinationForm(forms.Form):
    """`company` is the id of one of the review's, or empty to add the file's."""

    load = forms.BooleanField(required=False)
    name = forms.CharField(max_length=200, required=False)
    basis = forms.ChoiceField(choices=Basis.choices)
    component = forms.ChoiceField(choices=Component.choices)

    def __init__(self, data: Any, *, companies: list[tuple[str, str]], **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["company"] = forms.ChoiceField(choices=companies, required=False)
        for name, field in self.fields.items():
            field.widget.attrs["aria-label"] = name.capitalize()

    def clean_name(self) -> str:
        if self.cleaned_data.get("load") and not self.cleaned_data["name"]:
            raise forms.ValidationError("Name the segment.")
        return str(self.cleaned_data["name"])


class SegmentForm(forms.ModelForm):
    """A new segment takes the totals that go with its basis."""

    class Meta:
        model = Segment
        fields = ["company", "name", "basis", "component", "in_gross", "in_ceded", "in_net", "remark", "is_set_aside"]
        widgets = {"remark": forms.Textarea({"rows": 3})}

    def __init__(self, data: Any, *, review: Review, instance: Segment | None) -> None:
        super().__init__(data, instance=instance)
        self.fields["company"] = forms.ModelChoiceField(review.companies.all(), empty_label=None)
        for name in ["company"] if instance else ["in_gross", "in_ceded", "in_net", "is_set_aside"]:
            del self.fields[name]
