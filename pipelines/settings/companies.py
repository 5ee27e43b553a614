from pipelines.settings.values import Section


class CompanySettings(Section):
    pass
